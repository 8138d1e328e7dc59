import { PROTOCOLS } from "../../src/consensus/protocols.js";
import type { Input } from "../../src/consensus/types.js";
import { mostFaulty } from "../../src/consensus/validators.js";
import type { Cases, Suite } from "./suite.js";

/** One node's whole good-case height. */
export function core(): Suite {
  const cases: Cases = {};
  for (const nodes of [6, 101]) {
    for (const protocol of Object.values(PROTOCOLS)) {
      const powers = Array<number>(nodes).fill(1);
      const options = {
        self: 0,
        powers,
        thresholds: protocol.thresholds(nodes, mostFaulty(protocol, nodes)),
        proposer: () => 1,
      };
      const inputs: Input[] = [
        { type: "start" },
        { type: "proposal", from: 1, round: 0, id: "v", validRound: -1 },
        { type: "validated", id: "v", valid: true },
        ...protocol.votes.flatMap((type) =>
          powers.slice(1).map((_, index) => ({ type, from: index + 1, round: 0, id: "v" })),
        ),
      ];
      cases[`${protocol.name}, n=${nodes}`] = () => {
        const instance = protocol.createCore(options);
        for (const input of inputs) instance.handle(input);
        return instance.decision === "v";
      };
    }
  }
  return { cases };
}
