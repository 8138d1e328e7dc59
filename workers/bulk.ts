export { timeOperations } from "../src/tools/measure/operations.js";
export { checkCommits } from "../src/tools/verify/check-commits.js";
