import { setTimeout as sleep } from "node:timers/promises";
import { SERVER_LIMITS } from "../limits.js";
import { type NodeView, Unavailable } from "../node-view.js";

const RETRY_MS = 100;

/**
 * Works through a node's blocks at its own pace. It pulls them, so one that falls behind holds nothing in memory and
 * never slows the node.
 */
export abstract class Follower {
  /** The last height that has been dealt with. It is -1 until the follower has found its place. */
  height = -1;
  private working: Promise<void> | undefined;
  private stopped = false;
  /** By height. All who wait for one height share a timer, since every submission may be among them. */
  private readonly waiters = new Map<number, { reached: Promise<boolean>; done(reached: boolean): void }>();

  constructor(protected readonly node: NodeView) {}

  /** Resolves with true once `height` has been dealt with, or with false if that takes too long. */
  reached(height: number): Promise<boolean> {
    if (this.height >= height) return Promise.resolve(true);
    if (this.stopped) return Promise.resolve(false);
    this.wake();
    const known = this.waiters.get(height);
    if (known) return known.reached;
    let done!: (reached: boolean) => void;
    const reached = new Promise<boolean>((resolve) => {
      done = (outcome) => {
        clearTimeout(timer);
        this.waiters.delete(height);
        resolve(outcome);
      };
    });
    const timer = setTimeout(done, SERVER_LIMITS.answerMs, false);
    this.waiters.set(height, { reached, done });
    return reached;
  }

  /** Call whenever there may be more to do. */
  wake(): void {
    if (this.working || !this.hasWork()) return;
    this.working = this.work().finally(() => {
      this.working = undefined;
      this.wake();
    });
  }

  async stop(): Promise<void> {
    this.stopped = true;
    for (const { done } of this.waiters.values()) done(false);
    await this.working;
  }

  /** Deals with the next few blocks, and moves `height` on. If the node is unavailable, it is tried again. */
  protected abstract step(): Promise<void>;

  private hasWork(): boolean {
    return !this.stopped && this.node.up && this.height < this.node.height;
  }

  private async work(): Promise<void> {
    try {
      await this.step();
    } catch (error) {
      if (!(error instanceof Unavailable)) throw error;
      await sleep(RETRY_MS);
    }
    for (const [height, { done }] of this.waiters) if (this.height >= height) done(true);
  }
}
