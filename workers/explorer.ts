export { searchTask, shrinkTask } from "../src/explore/task.js";
