import { PROTOCOLS } from "../../consensus/protocols.js";
import { type BackendName, loadBackend } from "../../crypto/backends.js";
import { createCommittee } from "../../replica/committee.js";
import { commitFault, createAuthenticator } from "../../replica/inbox/authenticator.js";
import type { Manifest } from "../../store/manifest.js";
import { unpack } from "../../wire/msgpack.js";
import { commitFromTuple } from "../../wire/tuples.js";

export interface CommitsTask {
  readonly manifest: Manifest;
  readonly backend: BackendName;
  /** A msgpack array of commit tuples. */
  readonly commits: Uint8Array;
}

/** A pool task: the first commit that does not prove its block, if any. */
export async function checkCommits({
  manifest,
  backend: name,
  commits,
}: CommitsTask): Promise<{ index: number; fault: string } | undefined> {
  const backend = await loadBackend(name);
  const committee = createCommittee(PROTOCOLS[manifest.protocol], manifest.powers, manifest.maxFaulty);
  const publicKeys = manifest.publicKeys.map((key) => Buffer.from(key, "hex"));
  const checks = createAuthenticator(manifest.chainId, publicKeys, backend);
  for (const [index, tuple] of (unpack(commits) as unknown[]).entries()) {
    const fault = commitFault(commitFromTuple(tuple), committee, checks);
    if (fault) return { index, fault };
  }
  return undefined;
}
