/**
 * Keeps two clusters out of one directory. Each contender makes a file of its own, has the operating system lock it,
 * and then looks for other locked files. So two can both be refused but never both admitted, a SIGKILL leaves no
 * lasting lock, and a refused contender leaves nothing behind.
 *
 * The file's name gives its process. Release 0.1 goes by that alone, and so do we where the system has no locks.
 */
import { randomBytes } from "node:crypto";
import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { InputError } from "../base/errors.js";
import { isOsLocked, takeOsLock } from "./os-lock.js";

const LOCK_NAME = /^lock-(\d+)-(\d*)-\w+$/;
/** A lock file says who holds the lock, and the pid namespace of its process. One of release 0.1 is empty. */
const LOCK_TEXT = /^(system|process) (.*)\n$/;

type Holder = "alive" | "gone" | "unknown";

export function isLockFile(name: string): boolean {
  return LOCK_NAME.test(name);
}

/** Writes nothing. */
export function refuseIfInUse(directory: string, own?: string): void {
  for (const name of lockFiles(directory)) {
    const holder = name === own ? "gone" : holderOf(directory, name);
    const user = `process ${name.split("-")[1]}`;
    if (holder === "alive")
      throw new InputError(`${directory} is in use by ${user}. Stop it, or use another directory.`);
    if (holder === "unknown") {
      throw new InputError(
        `${directory} may be in use by ${user} of another container or user, whose lock cannot be tested from here. If that process has ended, delete ${join(directory, name)}.`,
      );
    }
  }
}

/** Returns the function that unlocks. */
export function lock(directory: string): () => void {
  refuseIfInUse(directory);
  const own = `lock-${process.pid}-${startTimeOf(process.pid)}-${randomBytes(8).toString("hex")}`;
  const path = join(directory, own);
  const fd = openSync(path, "wx");
  const unlock = () => {
    closeSync(fd);
    rmSync(path, { force: true });
  };
  try {
    writeFileSync(fd, `${takeOsLock(fd) ? "system" : "process"} ${pidNamespace()}\n`);
    refuseIfInUse(directory, own);
    // A cluster that came and went before the file was locked may have removed it as dead.
    if (!existsSync(path)) throw new InputError(`${directory} was in use a moment ago. Try again.`);
  } catch (error) {
    unlock();
    throw error;
  }
  return unlock;
}

/** Call only while holding the lock. */
export function removeDeadLocks(directory: string): void {
  for (const name of lockFiles(directory)) {
    if (holderOf(directory, name) === "gone") rmSync(join(directory, name), { force: true });
  }
}

function lockFiles(directory: string): string[] {
  return readdirSync(directory).filter(isLockFile);
}

function holderOf(directory: string, name: string): Holder {
  let fd: number;
  try {
    fd = openSync(join(directory, name), "r");
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ENOENT" ? "gone" : "unknown";
  }
  try {
    const locked = isOsLocked(fd);
    if (locked) return "alive";
    const [, heldBy, namespace = pidNamespace()] = LOCK_TEXT.exec(readFileSync(fd, "latin1")) ?? [];
    if (heldBy === "system" && locked === false) return "gone";
    if (namespace !== pidNamespace()) return "unknown";
    return processLives(name) ? "alive" : "gone";
  } finally {
    closeSync(fd);
  }
}

function processLives(name: string): boolean {
  const [, pid, startTime] = LOCK_NAME.exec(name) ?? [];
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
  return startTimeOf(Number(pid)) === startTime;
}

/** Tells a process from a later one with the same id. Empty where the system does not say. */
function startTimeOf(pid: number): string {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
    const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return fields[0] === "Z" ? "dead" : (fields[19] ?? "");
  } catch {
    return "";
  }
}

/** A process id means something only within its namespace. Empty where the system has none. */
function pidNamespace(): string {
  try {
    return readlinkSync("/proc/self/ns/pid");
  } catch {
    return "";
  }
}
