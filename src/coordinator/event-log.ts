import { LIMITS } from "../base/limits.js";
import type { FaultEvent } from "../scenario/scenario.js";

const MOST_EVENTS = 1000;
/** So that the events fit a scenario file, however large the transactions that they submit. */
const MOST_BYTES = LIMITS.fileBytes / 2;
const MOST_LATEST = 30;

/** The events that have been played, in bounded memory. */
export class EventLog {
  /** The first ones, with none left out. */
  readonly played: FaultEvent[] = [];
  /** How many came after those. */
  unrecorded = 0;
  /** The last few, oldest first. */
  readonly latest: FaultEvent[] = [];
  private bytes = 0;

  add(event: FaultEvent): void {
    this.bytes += Buffer.byteLength(JSON.stringify(event));
    if (this.played.length < MOST_EVENTS && this.bytes <= MOST_BYTES) this.played.push(event);
    else this.unrecorded++;
    this.latest.push(event);
    if (this.latest.length > MOST_LATEST) this.latest.shift();
  }
}
