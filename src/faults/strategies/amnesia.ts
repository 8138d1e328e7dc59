import { type Core, type CoreOptions, type Effect, type Input, NONE, type Protocol } from "../../consensus/types.js";
import type { Strategy } from "../strategy.js";

/** Forgets its valid value and its lock whenever the round changes, and so proposes and votes against them. */
export const amnesia: Strategy = ({ committee }) => ({
  createCore: (options) => new ForgetfulCore(committee.protocol, options),
});

class ForgetfulCore implements Core {
  private core: Core;

  constructor(
    private readonly protocol: Protocol,
    private readonly options: CoreOptions,
  ) {
    // A restart wipes its memory too, so it may sign again for rounds that it has been through.
    this.core = protocol.createCore({ ...options, resume: undefined });
  }

  get state() {
    return this.core.state;
  }

  get decision() {
    return this.core.decision;
  }

  handle(input: Input): Effect[] {
    const before = this.core.state.round;
    const effects = this.core.handle(input);
    const { round } = this.core.state;
    if (round === before || this.core.decision !== null) return effects;
    const resume = { round, step: "propose", proposed: false, valid: NONE, locked: NONE } as const;
    this.core = this.protocol.createCore({ ...this.options, resume });
    return this.core.handle({ type: "start" });
  }
}
