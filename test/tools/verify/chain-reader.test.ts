import { expect, test } from "vitest";
import { ChainReader } from "../../../src/tools/verify/chain-reader.js";
import { encodeBlock } from "../../../src/wire/block.js";
import { scratch, scratchFile } from "../../support/cli.js";
import { commitAt, idAt, opened } from "../../support/records.js";

const stateAfter = (height) => idAt(100 + height);

/** What the reader makes of a third block with this header, after two that are right. */
function readThird(third) {
  const directory = scratch();
  opened(scratchFile("node-0.log", "", directory), (store) => {
    for (const height of [1, 2, 3]) {
      const link = { height, proposer: 0, timeMs: 0, parent: idAt(height - 1) };
      const state = height === 3 ? third : { stateHash: stateAfter(height - 1), early: false };
      store.saveCommit({ ...commitAt(height), block: encodeBlock({ ...link, ...state }, []) }, stateAfter(height));
    }
    store.sync();
  });
  const reader = new ChainReader(directory, 0, 0);
  const read = [reader.next(), reader.next(), reader.next()];
  reader.close();
  return read[2];
}

test("a block must name the state recorded after its parent or, if it is early, before it", () => {
  const accepted = { commit: { height: 3 } };
  expect(readThird({ stateHash: stateAfter(2), early: false })).toMatchObject(accepted);
  expect(readThird({ stateHash: stateAfter(1), early: true })).toMatchObject(accepted);
  expect(readThird({ stateHash: stateAfter(1), early: false })).toMatch(/its block names state/);
  expect(readThird({ stateHash: stateAfter(2), early: true })).toMatch(/its block names state/);
});
