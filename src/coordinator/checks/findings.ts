import type { Evidence } from "../../harness/evidence.js";

const MOST_WARNINGS = 20;
const EVIDENCE_PER_NODE = 16;

/** The evidence and warnings of a run: the first few of each, without repeats. */
export class Findings {
  readonly warnings: string[] = [];
  private readonly byNode = new Map<number, Evidence[]>();

  /** False if it is a repeat, or one too many. */
  warn(message: string): boolean {
    if (this.warnings.length >= MOST_WARNINGS || this.warnings.includes(message)) return false;
    this.warnings.push(message);
    return true;
  }

  accuse(evidence: Evidence): void {
    const { node, height, round, type } = evidence;
    const known = this.byNode.get(node) ?? [];
    const repeat = known.some((old) => old.height === height && old.round === round && old.type === type);
    if (!repeat && known.length < EVIDENCE_PER_NODE) this.byNode.set(node, [...known, evidence]);
  }

  get evidence(): Evidence[] {
    return [...this.byNode.values()].flat().sort((a, b) => a.height - b.height || a.node - b.node);
  }
}
