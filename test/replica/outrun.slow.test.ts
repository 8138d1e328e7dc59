import { expect, onTestFinished, test } from "vitest";
import { largestBlock } from "../../src/faults/strategies/stuff.js";
import { STRATEGIES } from "../../src/faults/strategies.js";
import { Block, writeHeader } from "../../src/wire/block.js";
import { anySizeApp } from "../support/apps.js";
import { simulated } from "../support/simulated.js";

const VICTIM = 2;

/** Shows its 4 MiB blocks to all but one node, which cannot fetch them as fast as they come. Then it falls silent. */
const outrun = ({ clock, transport }) => ({
  editBlock(bytes) {
    const block = largestBlock(1, 2 ** 22);
    writeHeader(block, Block.parse(bytes));
    return block;
  },
  send(to, message, priority) {
    const others = to.filter((node) => node !== VICTIM);
    if (clock.now() < 40_000 && priority !== "repair") transport.send(others, message);
  },
});

test("a faulty node cannot push a correct one out of its peers' reach, and then halt the chain by silence", async () => {
  const { stuff } = STRATEGIES;
  STRATEGIES.stuff = outrun;
  onTestFinished(() => void Object.assign(STRATEGIES, { stuff }));
  const { outcome, nodes, recovery } = await simulated({
    byzantine: { 5: "stuff" },
    app: anySizeApp(),
    bandwidth: "10Mbit",
    faults: [{ at: 0, network: { from: [5], bandwidth: "10Gbit" } }],
    heights: 150,
    stallTimeout: "10min",
  });
  expect([outcome, nodes[VICTIM].height]).toEqual(["ok", 150]);
  expect(recovery.catchUps).toBeGreaterThan(50);
});
