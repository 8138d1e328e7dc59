import { InputError } from "../base/errors.js";
import { hostIn } from "../hosts/processes/home/config.js";
import { parseInput } from "../input/parse.js";
import { quote } from "../input/suggest.js";
import * as is from "../input/values.js";
import { DEFAULT_PORT, LAST_PORT } from "../server/listen-options.js";
import { writeTestnet } from "../tools/testnet/testnet.js";
import { type Flags, type Io, toJson } from "./io.js";
import { settingsFromFlags } from "./settings.js";
import { shellQuote } from "./shell.js";

export async function testnetCommand(flags: Flags, io: Io): Promise<number> {
  const testnet = await writeTestnet({
    out: parseInput(is.text(), flags.out, () => "--out"),
    hosts: flags.hosts === undefined ? undefined : hostsIn(String(flags.hosts)),
    port: parseInput(is.integer(1, LAST_PORT), flags.port ?? DEFAULT_PORT, () => "--port"),
    settings: await settingsFromFlags(flags),
  });
  const starts = testnet.nodes.map(
    ({ home, peerAddress, port }) =>
      `fast-tendermint start --home ${shellQuote(home)}   # peers at ${peerAddress}, RPC on port ${port}`,
  );
  const where = flags.hosts ? "Move each home to its machine, and start it there:" : "Start them in any order:";
  io.print(io.json ? toJson(testnet) : [`Wrote ${testnet.genesis} and the homes. ${where}`, "", ...starts].join("\n"));
  return 0;
}

function hostsIn(list: string): string[] {
  return list
    .trim()
    .split(/\s*[,;]\s*|\s+/)
    .map((written) => {
      const host = hostIn(written);
      if (host && host !== "0.0.0.0" && host !== "::") return host;
      throw new InputError(
        `--hosts: ${quote(written)} is not the address or the name of a machine. Write them like 10.0.0.1,10.0.0.2, with no ports.`,
      );
    });
}
