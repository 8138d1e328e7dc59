import { expect, test } from "vitest";
import { readManifest } from "../../../src/store/manifest.js";
import { CertificateChecker } from "../../../src/tools/verify/certificates.js";
import { ChainReader } from "../../../src/tools/verify/chain-reader.js";

test("an interrupt does not wait for the certificates that are under way, nor count them as checked", async () => {
  const directory = "test/fixtures/store-1";
  const manifest = readManifest(directory);
  const reader = new ChainReader(directory, 0, manifest.syncedBytes[0]);
  const { commit } = reader.next();
  reader.close();

  const controller = new AbortController();
  const checker = new CertificateChecker(manifest, "noble", controller.signal);
  checker.add(0, commit);
  const drained = checker.drain();
  controller.abort();
  await drained;
  expect(checker.counts).toEqual({ certificates: 0, signatures: 0 });
  await checker.close();
});
