import { parseInput } from "../input/parse.js";
import { figure, percent, plural } from "../report/format.js";
import { DEFAULTS } from "../scenario/defaults.js";
import { KEYS } from "../scenario/schema.js";
import { audit } from "../tools/verify/audit.js";
import { EXIT_CODES, type Flags, type Io, toJson } from "./io.js";

export async function verifyCommand(directories: string[], flags: Flags, io: Io): Promise<number> {
  const result = await audit(directories, {
    crypto: parseInput(KEYS.crypto.schema, flags.crypto ?? DEFAULTS.crypto, () => "--crypto"),
    signal: io.signal,
    onProgress: (height, share) => io.progress(`${percent(share)}: height ${figure(height)}`),
  });
  const { failure, nodes, certificates, signatures, crypto, outcome } = result;
  const heights = nodes.map(({ height }) => height);
  const least = Math.min(...heights);
  const most = Math.max(...heights);
  const shortest = least < most ? ` (the shortest log ends at ${figure(least)})` : "";
  const oldest = Math.min(...nodes.map((node) => node.oldest));
  const from = oldest > 1 ? ` from height ${figure(oldest)}` : "";
  const verb = nodes.length === 1 ? "is sound" : "agree";
  const reach = `${plural(nodes.length, "node")} ${verb}${from} up to height ${figure(most)}${shortest}`;
  const text = failure
    ? `FAILED at height ${failure.height}, node ${failure.node}: ${failure.reason}`
    : `${outcome}: ${reach}; ${crypto} checked ${plural(signatures, "signature")} in ${plural(certificates, "certificate")}`;
  io.print(io.json ? toJson(result) : text);
  return EXIT_CODES[outcome];
}
