export { searchTask, shrinkTask } from "../src/tools/explore/task.js";
