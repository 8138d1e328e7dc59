import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { InputError } from "../../../base/errors.js";
import type { NodeId } from "../../../consensus/types.js";
import { toHex } from "../../../crypto/backend.js";
import type { KeyPair } from "../../../crypto/key-pair.js";
import type { Plan } from "../../../harness/plan.js";
import type { Warn } from "../../../input/text.js";
import { withAbsolutePaths } from "../../../scenario/file.js";
import { GENESIS_KEYS, LOCAL_KEYS } from "../../../scenario/home-keys.js";
import { resolveScenario } from "../../../scenario/resolve.js";
import type { Settings } from "../../../scenario/schema.js";
import { type ListenSettings, resolveListenOptions } from "../../../server/listen-options.js";
import { type Config, readConfig } from "./config.js";
import { homeFiles } from "./files.js";
import { chainIdIn, committeeOf, type Genesis, readGenesis } from "./genesis.js";
import { readKeyFile } from "./key-file.js";

/** A home's files, read and checked. */
export interface Home {
  readonly path: string;
  readonly self: NodeId;
  readonly keys: KeyPair;
  readonly genesis: Genesis;
  readonly config: Config;
  readonly plan: Plan;
  readonly server: ListenSettings;
}

/** Throws `InputError`, and changes nothing. */
export async function readHome(given: string, warn: Warn): Promise<Home> {
  const path = resolve(given);
  const files = homeFiles(path);
  if (!existsSync(files.config) && !existsSync(files.key)) {
    throw new InputError(
      `${path} is not a home: it has no config.yaml. Give a folder that testnet wrote, such as DIR/node0.`,
    );
  }
  const genesis = await readGenesis(files.genesis, warn);
  const { protocol, maxFaulty, powers, publicKeys } = committeeOf(genesis);
  const keys = readKeyFile(files.key);
  const self = publicKeys.indexOf(toHex(keys.publicKey));
  if (self < 0)
    throw new InputError(`${files.key}: its key is not in ${files.genesis}. Use the two files of one testnet.`);
  const config = await readConfig(files.config, self, powers.length, warn);

  const settings: Settings = {
    ...withAbsolutePaths(Object.fromEntries(LOCAL_KEYS.map((key) => [key, config[key]])), path),
    ...Object.fromEntries(GENESIS_KEYS.map((key) => [key, genesis[key]])),
    protocol,
    maxFaulty,
    powers,
    name: `node ${self}`,
    runtime: "processes",
    dataDir: files.data,
  };
  try {
    const plan: Plan = {
      ...(await resolveScenario(settings, "cluster")),
      purpose: "cluster",
      chainId: chainIdIn(genesis),
      firstFormat: 2,
      publicKeys: publicKeys.map((key) => Buffer.from(key, "hex")),
      loadKeys: undefined,
    };
    return { path, self, keys, genesis, config, plan, server: serverSettings(config) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`${files.config}: ${error.message.replace("Use --crypto node", "Write crypto: auto")}`);
  }
}

function serverSettings({ listen, port, allowOrigins, allowHosts, txIndex }: Config): ListenSettings {
  for (const [key, names] of Object.entries({ allowOrigins, allowHosts })) {
    try {
      resolveListenOptions({ [key]: names }, 1);
    } catch (error) {
      throw error instanceof InputError ? new InputError(`${key}: ${error.message}`) : error;
    }
  }
  // There are no controls for a token to guard.
  return { ...resolveListenOptions({ listen, port, allowOrigins, allowHosts, txIndex }, 1), token: undefined };
}
