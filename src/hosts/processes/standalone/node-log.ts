import { destination, type Logger, pino, stdTimeFunctions } from "pino";
import { TokenBucket } from "../../../base/token-bucket.js";
import type { NodeId } from "../../../consensus/types.js";
import type { Report } from "../../../harness/control.js";
import type { NetworkEvent } from "../../../network/events.js";
import type { Decision } from "../../../replica/interfaces.js";
import type { Config } from "../home/config.js";

const DECIDED_EVERY_MS = 1000;
const MOST_REMEMBERED = 256;
/** Lines a second that one peer can cause, and how many at once. All strangers together count as one. */
const LINES = [0.5, 20] as const;

type Source = NodeId | "stranger" | "self" | "quorum";

/** A validator's log, as lines of JSON on stderr. What a peer does again and again is logged once, or at a bounded rate. */
export class NodeLog {
  readonly lines: Logger;
  /** What has been logged of each peer since it was last connected. */
  private readonly said = new Map<Source, Set<string>>();
  private readonly budgets = new Map<Source, TokenBucket>();
  private unlogged: { last: Decision; blocks: number; txs: number } | undefined;
  private decidedTimer: NodeJS.Timeout | undefined;

  constructor(node: NodeId, level: Config["logLevel"]) {
    this.lines = pino(
      {
        level,
        base: { node },
        timestamp: stdTimeFunctions.isoTime,
        formatters: { level: (name) => ({ level: name }) },
      },
      destination({ dest: process.stderr.fd, sync: true }),
    );
  }

  network(event: Exclude<NetworkEvent, { type: "heard" }>): void {
    const { type, ...fields } = event;
    const source = event.peer ?? "stranger";
    if (event.type === "connected") this.said.delete(source);
    // Both sides dial, and a refusal may come either way.
    const line = event.type === "connected" ? type : `${type} ${event.reason}`;
    const said = this.said.get(source) ?? new Set<string>();
    if (said.has(line) || !this.hasBudget(source)) return;
    if (said.size >= MOST_REMEMBERED) said.clear();
    this.said.set(source, said.add(line));
    this.lines[type === "connected" || type === "unreachable" ? "info" : "warn"](fields, `peer ${type}`);
  }

  quorum(isReached: boolean, height: number, signsFrom: number): void {
    if (!this.hasBudget("quorum")) return;
    if (isReached) this.lines.info({ height, signsFrom }, "reached a quorum");
    else this.lines.warn({ height }, "lost its quorum: too few peers are connected to decide with");
  }

  report(report: Report): void {
    const { lines } = this;
    if (report.type === "decided") for (const decision of report.decisions) this.decided(decision);
    else if (report.type === "round") lines.debug({ height: report.height, round: report.round }, "entered a round");
    else if (report.type === "tookSnapshot") lines.debug(report.snapshot, "took a snapshot");
    else if (report.type === "jumped") lines.info({ height: report.head.height }, "restored a peer's snapshot");
    else if (report.type === "warning" && this.hasBudget("self")) lines.warn(report.message);
    else if (report.type === "evidence" && this.hasBudget(report.evidence.node))
      lines.warn({ evidence: report.evidence }, "a validator signed two conflicting messages");
  }

  /** Logs the blocks that have been decided since the last such line. */
  flush(): void {
    const { unlogged } = this;
    clearTimeout(this.decidedTimer);
    this.unlogged = undefined;
    this.decidedTimer = unlogged && setTimeout(() => this.flush(), DECIDED_EVERY_MS);
    if (!unlogged) return;
    const { last, blocks, txs } = unlogged;
    this.lines.info({ height: last.height, round: last.round, id: last.id, blocks, txs }, "decided");
  }

  private decided(last: Decision): void {
    const { blocks = 0, txs = 0 } = this.unlogged ?? {};
    this.unlogged = { last, blocks: blocks + 1, txs: txs + last.txCount };
    if (!this.decidedTimer) this.flush();
  }

  private hasBudget(source: Source): boolean {
    const budget = this.budgets.get(source) ?? new TokenBucket(...LINES);
    this.budgets.set(source, budget);
    if (budget.isOverdrawn(performance.now())) return false;
    budget.spend(1, performance.now());
    return true;
  }
}
