import { expect, test } from "vitest";
import { sweepCases } from "../../src/cli/sweep.js";

async function sweep(key, ...texts) {
  const warnings = [];
  const cases = await sweepCases([{ point: {}, settings: {} }], { [key]: texts }, (warning) => warnings.push(warning));
  return { values: cases.map(({ settings }) => settings[key]), warnings };
}

test.each([
  ["blockTxs", "2,500", [2, 500], "--block-txs 2,500 is read as 2 and 500. For 2500, write 2500."],
  [
    "delay",
    "1,2s",
    [1, 2000],
    "--delay 1,2s is read as 1 ms and 2 s. For 1.2 s, write 1.2s. For 1 s and 2 s, write 1s,2s.",
  ],
  ["loss", "1,5%", [1, 0.05], "--loss 1,5% is read as 100% and 5%. For 1.5%, write 1.5%. For 1% and 5%, write 1%,5%."],
  ["loss", "0,1", [0, 1], "--loss 0,1 is read as 0% and 100%. For 10%, write 0.1."],
  ["duration", "1,500", [1, 500], "--duration 1,500 is read as 1 ms and 500 ms. For 1.5 s, write 1500."],
  [
    "rate",
    "1,2,4k",
    [1, 2, 4000],
    "--rate 1,2,4k is read as 1 tx/s, 2 tx/s and 4000 tx/s. For 1000 tx/s, 2000 tx/s and 4000 tx/s, write 1k,2k,4k.",
  ],
])("%s %s keeps its reading, and warns with the others", async (key, text, values, warning) => {
  expect(await sweep(key, text)).toEqual({ values, warnings: [warning] });
});

test.each([
  ["blockTxs", ["10,100,1000"]],
  ["blockTxs", ["2", "500"]],
  ["blockTxs", ["2, 500"]],
  ["nodes", ["6,101"]],
  ["delay", ["50,100"]],
  ["delay", ["5,10"]],
  ["delay", ["10,20,50ms"]],
  ["delay", ["1ms,2s"]],
  ["loss", ["1%,5%"]],
  ["protocol", ["fast,classic"]],
])("%s %j has one likely reading, and no warning", async (key, texts) => {
  expect((await sweep(key, ...texts)).warnings).toEqual([]);
});
