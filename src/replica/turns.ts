import type { Clock } from "../base/clock.js";
import type { NodeId } from "../consensus/types.js";
import type { Store } from "../store/store.js";
import type { WireMessage } from "../wire/messages.js";
import type { Priority, Transport } from "./interfaces.js";

export interface TurnsOptions {
  readonly clock: Clock;
  readonly store: Pick<Store, "sync">;
  readonly transport: Transport;
  /** The replica's own work at the end of each turn. It may send. */
  settle(): void;
}

/** Each input is one turn: handle it, sync the store if anything was signed, and only then send. */
export class Turns {
  /** Runs each of its tasks as a turn. */
  readonly clock: Clock;
  private outbox: { to: readonly NodeId[]; message: WireMessage; priority: Priority }[] = [];
  private mustSync = false;
  /** During a turn, the tasks that follow it. */
  private queued: (() => void)[] | undefined;

  constructor(private readonly options: TurnsOptions) {
    const { clock } = options;
    this.clock = {
      now: () => clock.now(),
      after: (delayMs, task) => clock.after(delayMs, () => this.run(task)),
      soon: (task) => clock.soon(() => this.run(task)),
      when: (promise, task) => clock.when(promise, (value) => this.run(() => task(value))),
    };
  }

  /** Runs the task as a turn of its own. If one is in progress, that is finished first. */
  run(task: () => void): void {
    if (this.queued) {
      this.queued.push(task);
      return;
    }
    this.queued = [task];
    try {
      for (const next of this.queued) this.take(next);
    } finally {
      this.queued = undefined;
    }
  }

  /** For what this node has just signed and saved. */
  sendSigned(to: readonly NodeId[], message: WireMessage): void {
    this.mustSync = true;
    this.outbox.push({ to, message, priority: "consensus" });
  }

  send(to: readonly NodeId[], message: WireMessage): void {
    this.outbox.push({ to, message, priority: "repair" });
  }

  private take(task: () => void): void {
    const { store, transport, settle } = this.options;
    task();
    settle();
    // If this throws, the node ends here, with nothing sent.
    if (this.mustSync) store.sync();
    this.mustSync = false;
    if (this.outbox.length === 0) return;
    const { outbox } = this;
    this.outbox = [];
    for (const { to, message, priority } of outbox) transport.send(to, message, priority);
  }
}
