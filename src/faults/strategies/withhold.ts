import { Random } from "../../base/random.js";
import { powerOf } from "../../consensus/validators.js";
import type { Strategy } from "../strategy.js";

/**
 * Shows its proposal to too few nodes, and its votes to just one, so that this one alone sees a value become valid
 * or be decided. It answers no status. Colluders pick the same nodes, afresh in each round.
 */
export const withhold: Strategy = ({ self, committee, correct, colluders, transport }) => ({
  send(to, message) {
    if (message.type === "status") return transport.send(to, message);
    if (!("signature" in message) || message.from !== self) return;

    const draw = new Random(message.height, message.round);
    const order = draw.shuffled(correct);
    const chosen = new Set([...colluders, ...order.slice(0, 1)]);
    if (message.type === "proposal") {
      // With the Byzantine votes, just enough for a valid value or just enough for a decision.
      const { valid, quorum } = committee.thresholds;
      const target = draw.chance(0.5) ? valid : quorum;
      let power = powerOf(committee.powers, [self, ...chosen]);
      for (const node of order.slice(1)) {
        if (power >= target) break;
        chosen.add(node);
        power += committee.powers[node] ?? 0;
      }
    }
    transport.send(
      to.filter((node) => chosen.has(node)),
      message,
    );
  },
});
