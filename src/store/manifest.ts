import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as v from "valibot";
import { InputError, messageOf } from "../base/errors.js";
import { PROTOCOL_NAMES } from "../consensus/protocols.js";
import { noble } from "../crypto/noble.js";
import { chainIdOf } from "../wire/chain-id.js";
import type { TextFile } from "./files.js";

export const FORMAT = 2;
export const MANIFEST = "manifest.json";

const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const hex32 = v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/));
const format = v.picklist([1, FORMAT]);

const ManifestSchema = v.pipe(
  v.object({
    format,
    /** The format in which the chain was begun. A manifest of format 1 does not say. */
    firstFormat: v.optional(format, 1),
    protocol: v.picklist(PROTOCOL_NAMES),
    chainId: hex32,
    /** Goes into the chain id. A chain that was begun in format 1 has none. */
    nonce: v.optional(hex32),
    maxFaulty: count,
    powers: v.pipe(v.array(count), v.nonEmpty()),
    publicKeys: v.array(hex32),
    /** Nodes that were Byzantine in any run, whose signatures promise nothing. */
    byzantine: v.array(count),
    /** Each log's length at the last clean stop, which tells a truncated log from a torn write. */
    syncedBytes: v.array(count),
    /** Present in a validator's home, which holds the log of this node alone. */
    node: v.optional(count),
    /** That node signs nothing below this height, since its key may have done so with a store that is lost. */
    signsFrom: v.optional(count),
  }),
  v.check(
    ({ powers, publicKeys, syncedBytes }) =>
      powers.length === publicKeys.length && powers.length === syncedBytes.length,
    "its lists differ in length",
  ),
  v.check(({ firstFormat, nonce }) => (firstFormat === 1) === (nonce === undefined), "its first format is wrong"),
  v.check(
    (manifest) => chainIdOf(manifest, manifest.publicKeys, noble.hash) === manifest.chainId,
    "its validators do not match its chain id",
  ),
);

export type Manifest = v.InferOutput<typeof ManifestSchema>;

/** The nodes whose logs the directory holds. */
export function storedNodes({ node, powers }: Pick<Manifest, "node" | "powers">): number[] {
  return node === undefined ? [...powers.keys()] : [node];
}

export function readManifest(directory: string): Manifest {
  const path = join(directory, MANIFEST);
  if (!existsSync(path))
    throw new InputError(`${directory} has no ${MANIFEST}, so it is not a data directory. Give another path.`);
  try {
    const json = JSON.parse(readFileSync(path, "utf8"));
    if (json?.format > FORMAT) {
      throw new InputError(
        `${directory} has store format ${json.format}, and this release reads up to ${FORMAT}. Use a newer release.`,
      );
    }
    return v.parse(ManifestSchema, json, { abortPipeEarly: true });
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(
      `${path} is damaged (${messageOf(error).split("\n")[0]}). Restore it from a copy, or use another directory.`,
    );
  }
}

export function manifestFile(directory: string, manifest: Manifest): TextFile {
  return { path: join(directory, MANIFEST), text: `${JSON.stringify(manifest, null, 2)}\n` };
}
