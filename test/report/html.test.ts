import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { describeFault } from "../../src/report/html/faults.js";
import { html } from "../../src/report/html/markup.js";
import { spansOf } from "../../src/report/html/spans.js";
import { throughputSvg } from "../../src/report/html/throughput.js";
import { simulated } from "../support/simulated.js";

const directory = mkdtempSync(join(tmpdir(), "report-"));
afterAll(() => rmSync(directory, { recursive: true }));

function saved(name: string, text: string): string {
  writeFileSync(join(directory, name), text);
  return join(directory, name);
}

test("the plotting library is loaded only for a report", () => {
  const spy = saved("spy.cjs", `process.on("exit", () => console.error(Object.keys(require.cache).join("\\n")));`);
  const loaded = (...flags: string[]) =>
    spawnSync(process.execPath, ["-r", spy, "dist/cli.cjs", "simulate", "--heights", "1", ...flags]).stderr.toString();
  expect(loaded()).not.toMatch(/observablehq|linkedom/);
  expect(loaded("--report", join(directory, "spied.html"))).toMatch(/observablehq/);
});

test("the template escapes text, and markup only once", () => {
  expect(html`<p title="${'"'}">${[html`<b>${"<&"}</b>`, false, 0]}</p>`.source).toBe(
    '<p title="&#34;"><b>&#60;&#38;</b>0</p>',
  );
});

const paces = (spans) => new Set(spans.map(({ heightsPerSecond }) => heightsPerSecond.toFixed(2)));

test.each([
  [{ delay: 50, heights: 5 }, "10.00"],
  [{ delay: 50, duration: 1020 }, "10.00"],
  [{ delay: 35, warmup: 130, duration: 1005 }, "14.29"],
  [{ delay: 3.5, duration: 333 }, "142.86"],
  [{ delay: 90, duration: 7000 }, "5.56"],
])("the steady pace of %j is drawn level from start to end", async (options, pace) => {
  const result = await simulated(options);
  const spans = spansOf(result);
  expect(paces(spans)).toEqual(new Set([pace]));
  expect([spans[0].fromMs, spans.at(-1).toMs]).toEqual([0, result.elapsedMs]);
});

test("a stall is drawn from the last decision before it", async () => {
  const spans = spansOf(await simulated({ delay: 50, duration: 1500, faults: [{ at: 490, crash: [0, 1] }] }));
  expect(spans.at(-1)).toEqual({ fromMs: 500, toMs: 1500, heightsPerSecond: 0, txPerSecond: 0 });
  expect(paces(spans.slice(0, -1))).toEqual(new Set(["10.00"]));
});

test("faults are described in a few words", () => {
  expect(describeFault({ partition: [[0, 1, 2, 5], [3]] })).toBe("partition 0–2,5 | 3");
  expect(describeFault({ pause: [1], for: 500 })).toBe("pause 1 for 500 ms");
  expect(describeFault({ cut: { to: [2] } })).toBe("cut all → 2");
  expect(describeFault({ network: { delay: 0, loss: 0.2, from: [1] } })).toBe("delay 0 ms, loss 20% on 1 → all");
});

test("faults too close for words are marked by number", () => {
  const spans = [{ fromMs: 0, toMs: 1000, heightsPerSecond: 1, txPerSecond: 1 }];
  const faults = Array.from({ length: 12 }, (_, index) => ({ at: 50 * index, pause: [index], for: 10 }));
  const svg = throughputSvg(spans, "heightsPerSecond", faults, true);
  expect(svg).toContain(">#12<");
  expect(svg).not.toContain("pause");
});
