/**
 * Keeps two clusters out of one directory. Each contender writes a file of its own and then looks for others, so
 * two can both be refused but never both admitted. A file names its process, so a SIGKILL leaves no lasting lock.
 */
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../base/errors.js";

const LOCK_NAME = /^lock-(\d+)-(\d*)-\w+$/;

export function isLockFile(name: string): boolean {
  return LOCK_NAME.test(name);
}

export function refuseIfInUse(directory: string, own?: string): void {
  const holder = readdirSync(directory).find((name) => name !== own && isLive(name));
  if (holder === undefined) return;
  throw new InputError(`${directory} is in use by process ${holder.split("-")[1]}. Stop it, or use another directory.`);
}

/** Returns the function that unlocks. */
export function lock(directory: string): () => void {
  refuseIfInUse(directory);
  const own = `lock-${process.pid}-${startTimeOf(process.pid)}-${Math.random().toString(36).slice(2)}0`;
  const unlock = () => rmSync(join(directory, own), { force: true });
  writeFileSync(join(directory, own), "");
  try {
    refuseIfInUse(directory, own);
  } catch (error) {
    unlock();
    throw error;
  }
  return unlock;
}

export function removeDeadLocks(directory: string): void {
  for (const name of readdirSync(directory)) {
    if (isLockFile(name) && !isLive(name)) rmSync(join(directory, name), { force: true });
  }
}

function isLive(name: string): boolean {
  const match = LOCK_NAME.exec(name);
  if (!match) return false;
  const pid = Number(match[1]);
  try {
    process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
  return startTimeOf(pid) === match[2];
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
