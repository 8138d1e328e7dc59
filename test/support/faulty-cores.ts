// Planted faults, for showing that a check can fail.
import { FastCore } from "../../src/consensus/fast.js";

export const withCore = (protocol, Core) => ({ ...protocol, createCore: (options) => new Core(options) });

export const oneLess = (protocol, ...keys) => ({
  ...protocol,
  thresholds(total, faulty) {
    const right = protocol.thresholds(total, faulty);
    return { ...right, ...Object.fromEntries(keys.map((key) => [key, right[key] - 1])) };
  },
});

export class IgnoresValid extends FastCore {
  freshProposalRule({ id }) {
    this.vote("precommit", this.validate(id) ? id : null);
    return true;
  }
}

export class SkipsValidate extends FastCore {
  validate() {
    return true;
  }
}

export class VotesTwice extends FastCore {
  onTimeout(kind, round) {
    if (kind === "propose" && round === this.round) this.vote("precommit", null);
    else super.onTimeout(kind, round);
  }
}
