import { chooseProtocol } from "../replay/replay.js";
import { CoreLevel } from "./core-level.js";
import { type Failure, type Findings, type Level, type LevelName, type Space, search } from "./level.js";
import { ReplicaLevel } from "./replica-level.js";

/** What a pool thread is asked to do: `count` runs from `first` on. */
export interface Task extends Space {
  readonly level: LevelName;
  readonly asPrinted: boolean;
  readonly first: number;
  readonly count: number;
}

export function searchTask(task: Task): Promise<Findings> {
  return search(levelOf(task), task.first, task.count);
}

/** Shrinks the failure of run `first`. */
export function shrinkTask(task: Task): Promise<Failure> {
  return levelOf(task).shrink(task.first);
}

function levelOf(task: Task): Level {
  if (task.level === "replica") return new ReplicaLevel(task);
  return new CoreLevel(task, chooseProtocol(task.protocol, task.asPrinted));
}
