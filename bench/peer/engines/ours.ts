import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../../src/base/paths.js";
import type { ProtocolName } from "../../../src/consensus/protocols.js";
import { chooseBackend } from "../../../src/crypto/backends.js";
import { homeFiles } from "../../../src/hosts/processes/home/files.js";
import { freePorts } from "../ports.js";
import type { RpcClient } from "../rpc-client.js";
import { outputOf, type Trial } from "../trial.js";
import { type Engine, IDS, rpcClientsFrom, VALIDATORS } from "./engine.js";

const CLI = packagePath("dist", "cli.cjs");
const IN_FLIGHT = 30_000;
/** For its RPC, its dashboard and its peers. */
const PORTS_PER_NODE = 3;

/** Six `start` processes, with the settings that `testnet` writes. Like CometBFT here, they index no transactions. */
export function ourProcesses(protocol: ProtocolName): Engine {
  return engine(`\`${protocol}\``, async (trial, flags) => {
    const out = join(trial.directory, "testnet");
    await outputOf(process.execPath, CLI, "testnet", "--out", out, "--protocol", protocol, ...flags);
    for (const id of IDS) {
      const home = join(out, `node${id}`);
      appendFileSync(homeFiles(home).config, "txIndex: false\n");
      trial.start(process.execPath, CLI, "start", "--home", home);
    }
  });
}

/** One `serve` process, whose validators are threads. */
export function ourThreads(): Engine {
  return engine("`fast` on threads, with no TCP between them", async (trial, flags) => {
    trial.start(process.execPath, CLI, "serve", "--no-tx-index", "--data-dir", join(trial.directory, "data"), ...flags);
  });
}

export async function ourVersion(): Promise<string> {
  const backEnd = await chooseBackend("auto");
  return `fast-tendermint ${await outputOf(process.execPath, CLI, "--version")} on \`${backEnd}\``;
}

function engine(name: string, launch: (trial: Trial, flags: string[]) => Promise<void>): Engine {
  async function start(trial: Trial, ...flags: string[]): Promise<RpcClient[]> {
    const port = await freePorts(PORTS_PER_NODE * VALIDATORS);
    await launch(trial, ["--nodes", String(VALIDATORS), "--port", String(port), ...flags]);
    return rpcClientsFrom(port);
  }
  return { name, startEmpty: (trial) => start(trial, "--empty-blocks"), load: { inFlight: IN_FLIGHT, start } };
}
