import { once } from "node:events";
import { setFlagsFromString } from "node:v8";
import { InputError } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { genesisHash } from "../hosts/processes/home/genesis.js";
import { readHome } from "../hosts/processes/home/home.js";
import { openHomeStore } from "../hosts/processes/home/home-store.js";
import { withHomeMend } from "../hosts/processes/standalone/mends.js";
import { NodeLog } from "../hosts/processes/standalone/node-log.js";
import { Standalone } from "../hosts/processes/standalone/standalone.js";
import { parseInput } from "../input/parse.js";
import * as is from "../input/values.js";
import { describeAddress } from "../network/address.js";
import { printable } from "../report/format.js";
import { Interrupts } from "./interrupts.js";
import { EXIT_CODES, type Flags, type Io } from "./io.js";

/**
 * V8 takes its collector's own threads to be free, and so collects a small, busy heap every second. This lets a heap grow
 * as far as V8 ever would. It holds for the whole process, so only a command that owns one may set it.
 */
const FEWER_COLLECTIONS = "--heap-growing-percent=300";

/** It ends the process itself, since a validator's threads and sockets are made to last as long as that. */
export async function startCommand(flags: Flags, io: Io): Promise<number> {
  setFlagsFromString(FEWER_COLLECTIONS);
  const given = flags.signFrom;
  const signFrom =
    given === undefined ? undefined : parseInput(is.integer(1, LIMITS.height), given, () => "--sign-from");
  const warnings: string[] = [];
  const home = await readHome(String(flags.home), (message) => warnings.push(message));
  const { self, config, plan } = home;
  const log = new NodeLog(self, config.logLevel);
  let isUp = false;
  let node: Standalone | undefined;
  // `io.signal` would put a line that is no JSON into the log.
  const signal = new Interrupts(EXIT_CODES.interrupted, () => {
    log.lines.info("stopping");
    // A long replay need not be waited for, since the node has signed nothing yet.
    if (node?.isBooting) process.exit(0);
  }).catch();

  /** Until the node is up, an error is a command's usual line. After that, it is the last line of the log. */
  function fail(thrown: unknown): never {
    const error = withHomeMend(thrown, home.path);
    const isBadInput = error instanceof InputError;
    if (isUp) log.lines.fatal(isBadInput ? {} : { err: error.cause ?? error }, error.message);
    else process.stderr.write(`error: ${printable(error.message)}\n`);
    // The lock is left to the system, which drops it only when the validator's thread is gone too.
    process.exit(isBadInput ? 2 : 1);
  }
  process.on("uncaughtException", fail);

  try {
    const store = openHomeStore(home.path, home.genesis, self, signFrom);
    node = new Standalone(home, store, log);
    const { rpc, dashboard } = await node.start();
    isUp = true;
    const peerAddress = describeAddress({ host: config.peerListen, port: config.peerPort });
    const genesis = genesisHash(home.genesis);
    const facts = { chainId: plan.chainId, genesis, height: node.height, crypto: plan.scenario.crypto };
    log.lines.info({ ...facts, peerAddress, rpc: rpc[0], dashboard }, "started");
    for (const warning of [...warnings, ...(plan.warnings ?? [])]) log.lines.warn(warning);
    io.print(
      io.json ? JSON.stringify({ rpc, dashboard }) : `node ${self}: RPC at ${rpc[0]}, dashboard at ${dashboard}`,
    );

    if (!signal.aborted) await once(signal, "abort");
    store.close(await node.stop());
    log.lines.info({ height: node.height }, "stopped");
  } catch (error) {
    fail(error);
  }
  process.exit(0);
}
