export { checkCommits } from "../src/audit/check-commits.js";
export { timeOperations } from "../src/measure/operations.js";
