import { Codec } from "../../src/wire/codec.js";
import type { Signed } from "../../src/wire/messages.js";
import type { Cases, Suite } from "./suite.js";

export function codec(): Suite {
  const id = "ab".repeat(32);
  const frames = new Codec(id, 6);
  const common = { from: 1, height: 1000, round: 0, id, signature: Buffer.alloc(64) };
  const messages: Record<string, Signed> = {
    "a precommit": { ...common, type: "precommit" },
    "a 25 kB proposal": { ...common, type: "proposal", validRound: -1, block: Buffer.alloc(25_000) },
  };
  const cases: Cases = {};
  for (const [name, message] of Object.entries(messages)) {
    const frame = Buffer.from(frames.encode(message));
    cases[`encode ${name}`] = () => frames.encode(message).length === frame.length;
    cases[`decode ${name}`] = () => {
      const decoded = frames.decode(frame);
      return typeof decoded !== "string" && decoded.type === message.type;
    };
  }
  return { cases };
}
