import { PassOverTime } from "./pass-over-time.js";
import type { Withdrawable } from "./submitter.js";

/** A transaction that spoils a block by itself costs a round each time, so it gets only a few tries. */
const MOST_SPOILT_BLOCKS = 10;
/** For this long, a transaction that now fails its check waits for the others in its bundle to be applied. */
const GRACE_MS = 1000;

interface History {
  readonly time: PassOverTime;
  spoiltBlocks: number;
  beingChecked: boolean;
}

/** When a client gives up a transaction that proposers leave out. It must hear only from proposers that it trusts. */
export class PassOverPolicy<Tx extends object> {
  private readonly histories = new WeakMap<Tx, History>();

  constructor(
    private readonly txTimeoutMs: number,
    private readonly now: () => number,
  ) {}

  /** With a `fault`, they spoilt the block. Returns those that should now be checked again, and given to `rechecked`. */
  leftOut(txs: readonly Withdrawable<Tx>[], fault: string | undefined): Withdrawable<Tx>[] {
    const { txTimeoutMs } = this;
    const toCheck: Withdrawable<Tx>[] = [];
    for (const item of txs) {
      const history = this.histories.get(item.tx) ?? {
        time: new PassOverTime(txTimeoutMs),
        spoiltBlocks: 0,
        beingChecked: false,
      };
      this.histories.set(item.tx, history);
      history.time.passedOver(this.now());
      if (fault !== undefined && ++history.spoiltBlocks >= MOST_SPOILT_BLOCKS) {
        item.withdraw(`proposers left it out of ${MOST_SPOILT_BLOCKS} blocks, each of which it made invalid: ${fault}`);
      } else if (history.time.countedMs >= txTimeoutMs) {
        item.withdraw(`proposers left it out for ${txTimeoutMs} ms, which is the txTimeout`);
      } else if (!history.beingChecked) {
        history.beingChecked = true;
        toCheck.push(item);
      }
    }
    return toCheck;
  }

  rechecked(txs: readonly Withdrawable<Tx>[], reasons: readonly (string | undefined)[]): void {
    for (const [index, { tx, withdraw, withdrawLast }] of txs.entries()) {
      const history = this.histories.get(tx);
      const reason = reasons[index];
      if (history) history.beingChecked = false;
      if (reason === undefined) continue;
      if (history && history.time.countedMs < GRACE_MS) withdrawLast(reason);
      else withdraw(reason);
    }
  }
}
