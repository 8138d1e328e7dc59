import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { parse } from "csv-parse/sync";
import type { BrowserContext, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { barsSvg } from "../../src/report/html/bars.js";
import { curvesSvg } from "../../src/report/html/curves.js";
import { chromiumPath, launchChromium, type Visit, visit } from "../support/browser.js";

const SCRIPT = "</title><script>alert(1)</script>";
const IMAGE = `"><img src=x onerror=alert('&amp;')>`;

const directory = mkdtempSync(join(tmpdir(), "report-"));
afterAll(() => rmSync(directory, { recursive: true }));

function saved(name: string, text: string): string {
  writeFileSync(join(directory, name), text);
  return join(directory, name);
}

/** `words` are split at spaces, and `whole` are not. */
function cli(words: string, ...whole: string[]) {
  const args = [resolve("dist/cli.cjs"), ...words.split(" "), ...whole];
  return spawnSync(process.execPath, args, { encoding: "utf8", timeout: 100_000 });
}

test.runIf(process.env.CI === "true")("CI has Chromium, so that the reports are tested", () => {
  expect(chromiumPath, "install Chromium, or set CHROMIUM_PATH").toBeDefined();
});

describe.skipIf(!chromiumPath)("in Chromium (skipped unless it is on PATH or in CHROMIUM_PATH)", () => {
  let browser: BrowserContext;
  const visits: Visit[] = [];
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  // No page may hold anything that runs or loads, log an error or make a request.
  afterEach(async () => {
    for (const { page, incidents } of visits.splice(0)) {
      expect(await page.locator("script, img, parsererror, [onerror]").count()).toBe(0);
      expect(await page.content()).not.toMatch(/NaN|undefined|Infinity|⚠/);
      await page.close();
      expect(incidents).toEqual([]);
    }
  });

  async function open(path: string): Promise<Page> {
    const opened = await visit(browser, path);
    visits.push(opened);
    return opened.page;
  }

  let reports = 0;
  async function report(words: string, whole: string[] = [], exitCode = 0) {
    const path = join(directory, `${reports++}.html`);
    const { status, stdout, stderr } = cli(words, ...whole, "--report", path);
    expect(status, stderr).toBe(exitCode);
    return { page: await open(path), stdout };
  }

  const texts = (page: Page, selector: string) => page.locator(selector).allTextContents();
  const xLabels = (page: Page) => texts(page, "svg [aria-label='x-axis label']");
  const yLabels = (page: Page) => texts(page, "svg [aria-label='y-axis label']");
  const legend = (page: Page) => texts(page, "svg [aria-label=legend]");

  test("a run shows throughput, latency and messages, and its name as text", async () => {
    const { page } = await report("run --heights 20", ["--name", SCRIPT, "--description", IMAGE]);
    expect(await xLabels(page)).toEqual([
      expect.stringMatching(/^time \(m?s\)$/),
      "percentile (% of decisions)",
      "time since the block was built (ms)",
    ]);
    expect(await yLabels(page)).toEqual(["throughput (heights/s)", expect.stringContaining("latency (ms)")]);
    expect(await page.locator("svg [aria-label=line] path").count()).toBe(2);
    expect(await page.title()).toBe(SCRIPT);
    expect(await texts(page, "h1")).toEqual([SCRIPT]);
    expect(await texts(page, "p")).toContain(IMAGE);
    expect(await page.innerText("body")).not.toContain("SIMULATED");
  });

  test("a simulation says so, marks its faults, shows two steps, and runs again from its scenario", async () => {
    const faults = "[{at: 200ms, crash: 5}, {at: 300ms, restart: 5}]";
    const { page, stdout } = await report("simulate --heights 40 --delay 10 --json --faults", [faults]);
    expect(await page.locator(".banner").first().innerText()).toContain("SIMULATED");
    expect(await texts(page, "svg text")).toEqual(expect.arrayContaining(["crash 5", "restart 5"]));
    expect(await legend(page)).toEqual(["proposal", "precommit", "decision"]);
    expect(await page.isVisible("pre")).toBe(false);
    await page.getByText("Every setting").click();
    const again = cli("simulate --json", saved("again.json", await page.innerText("pre")));
    expect({ ...JSON.parse(again.stdout), machine: null }).toEqual({ ...JSON.parse(stdout), machine: null });
  });

  test("classic Tendermint shows three steps, each in its own colour", async () => {
    const { page } = await report("simulate --protocol classic --nodes 4 --heights 5 --delay 10");
    expect(await legend(page)).toEqual(["proposal", "prevote", "precommit", "decision"]);
    const steps = await page.locator("svg [aria-label=link]").all();
    expect(new Set(await Promise.all(steps.map((step) => step.getAttribute("stroke")))).size).toBe(3);
    expect(await Promise.all(steps.map((step) => step.locator("path").count()))).toEqual([12, 12, 3]);
  });

  test("a stall with no heights says why there is little to draw", async () => {
    const { page } = await report("simulate --heights 5 --allow-unsafe --byzantine 0:silent,1:silent", [], 3);
    expect(await page.innerText(".failure")).toContain("STALLED");
    expect(await yLabels(page)).toEqual(["throughput (heights/s)"]);
    expect(await page.innerText("body")).toContain("no latency to draw: there is no decision to time");
  });

  test("a violation comes with its evidence", async () => {
    const { page, stdout } = await report("simulate too-many-byzantine --json", [], 1);
    const { reason, evidence } = JSON.parse(stdout);
    expect(await page.innerText(".failure")).toBe(`VIOLATION: ${reason}`);
    expect(await page.locator("section", { hasText: "Evidence of" }).locator("tbody tr").count()).toBe(evidence.length);
  });

  test("a fork shows its two blocks in two colours, on the proposals and on the decisions", async () => {
    const { page, stdout } = await report("simulate too-many-byzantine --json", [], 1);
    const { heightTrace, violation } = JSON.parse(stdout);
    expect(heightTrace.height).toBe(violation.height);
    const blocks = new Set(heightTrace.decisions.map(({ id }) => `block ${id.slice(0, 12)}`));
    expect((await legend(page)).filter((name) => name.startsWith("block"))).toEqual([...blocks]);
    const colours = (mark, attribute) =>
      page
        .locator(`[aria-label=${mark}]`)
        .last()
        .locator("path")
        .evaluateAll((paths, name) => [...new Set(paths.map((path) => path.getAttribute(name)))].sort(), attribute);
    expect(await colours("link", "stroke")).toHaveLength(2);
    expect(await colours("dot", "fill")).toEqual(await colours("link", "stroke"));
  });

  test("the latency plot marks p50 and p99, and says that it leaves failed rounds out", async () => {
    const { page } = await report("simulate --delay 50 --heights 7 --byzantine 2:silent");
    expect(await texts(page, "svg text")).toEqual(expect.arrayContaining(["p50 100 ms", "p99 100 ms"]));
    expect(await page.innerText("body")).toMatch(/Failed rounds .* are left out.* 1 height took more than one round/);
    await page.setViewportSize({ width: 360, height: 640 });
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(360);
  });

  test("on a phone, a plot keeps labels that can be read, and scrolls within the page", async () => {
    const { page } = await report("simulate --delay 50 --heights 3");
    await page.setViewportSize({ width: 380, height: 640 });
    const fontSizes = await page
      .locator("figure > svg")
      .evaluateAll((plots) => plots.map((plot) => plot.getAttribute("font-size") * plot.getScreenCTM().a));
    expect(fontSizes).toHaveLength(3);
    expect(Math.min(...fontSizes)).toBeGreaterThanOrEqual(10);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(380);
  });

  test("a bar's value is written where the bar ends, not where its whisker does", async () => {
    const bars = [{ group: "a", value: 123, min: 100, max: 900 }];
    const page = await open(saved("whisker.svg", barsSvg({ label: "rate", bars })));
    const bar = await page.locator("[aria-label=rect] rect").boundingBox();
    const label = await page.getByText("123").boundingBox();
    expect(Math.abs(label.x - (bar.x + bar.width))).toBeLessThan(10);
  });

  test("of equal curves, each is wider than the ones that are drawn over it", async () => {
    const level = (name, y) => ({ name, points: [1, 2].map((x) => ({ x, y })) });
    const series = [level("a", 5), level("b", 5), level("c", 5), level("d", 9)];
    const page = await open(saved("equal.svg", curvesSvg({ x: { label: "x" }, y: { label: "y" }, series })));
    const lines = await page.locator("[aria-label=line]").all();
    expect(await Promise.all(lines.map((line) => line.getAttribute("stroke-width")))).toEqual(["10", "6", "2", "2"]);
  });

  test("a sweep puts the key with most values on x, and a swept rate plots latency against throughput", async () => {
    const { page } = await report(
      "bench --simulate --repeats 1 --duration 100ms --warmup 0 --delay 5,10 --rate 500,1000,2000",
    );
    expect(await xLabels(page)).toEqual([
      ...Array(2).fill("throughput (tx/s)"),
      ...Array(3).fill("offered load (tx/s)"),
    ]);
    expect((await legend(page)).slice(0, 2)).toEqual(["delay 5 ms", "delay 10 ms"]);
    expect(await page.locator("svg").last().locator("[aria-label=dot] circle").count()).toBe(6);
    expect(await page.locator("tbody tr").count()).toBe(6);
  });

  test("a sweep of text is drawn as bars, and stays text in the page and in CSV", async () => {
    const names = [SCRIPT, IMAGE, "=1+1"];
    const flags = names.flatMap((name) => ["--name", name]);
    const { page, stdout } = await report("bench --simulate --repeats 1 --heights 5 --delay 10 --csv", flags);
    expect(await xLabels(page)).toEqual(["throughput (heights/s)", "throughput (tx/s)", "p50 latency (ms)"]);
    expect(await page.locator("svg").first().locator("[aria-label=rect] rect").count()).toBe(3);
    expect(await texts(page, "svg text")).toContain(`name ${SCRIPT}`);
    expect(await texts(page, "tbody td:first-child")).toEqual(names);
    expect(parse(stdout, { from: 2 }).map(([name]) => name)).toEqual([SCRIPT, IMAGE, "'=1+1"]);
  });

  test("a profile shows the CPU, the back ends, the variants and the bottleneck", async () => {
    const { page, stdout } = await report("profile --heights 20 --nodes 1 --block-txs 1 --json", ["--name", IMAGE]);
    const { breakdown, bottleneck } = JSON.parse(stdout);
    expect(await xLabels(page)).toEqual(["CPU time (% of all cores)", "time per call (µs)", "throughput (heights/s)"]);
    expect(await page.locator("svg").first().locator("[aria-label=rect] rect").count()).toBe(breakdown.cpu.length);
    expect(await page.innerText("body")).toContain(bottleneck);
    expect(await texts(page, "h1")).toEqual([IMAGE]);
  });

  test("curves are an SVG file of their own, whatever their labels hold", async () => {
    const points = [0, 1, 10, 4000].map((x) => ({ x, y: x, min: 0, max: 2 * x }));
    const [x, y] = [IMAGE, "a\u0000b"].map((label) => ({ label, log: true }));
    const page = await open(saved("curves.svg", curvesSvg({ title: IMAGE, x, y, series: [{ name: SCRIPT, points }] })));
    expect(await texts(page, "text")).toEqual(expect.arrayContaining([IMAGE, SCRIPT, "a b, log scale", "4,000"]));
    expect(await page.locator("[aria-label=dot] circle").count()).toBe(3);
  });

  test("bars are an SVG file of their own, with their values written", async () => {
    const bars = [
      { group: IMAGE, series: SCRIPT, value: 1234, min: 1100, max: 1300 },
      { group: IMAGE, series: "classic", value: 5.67 },
    ];
    const page = await open(saved("bars.svg", barsSvg({ label: SCRIPT, bars })));
    expect(await texts(page, "text")).toEqual(expect.arrayContaining([IMAGE, "1,234", "5.67"]));
    expect(await legend(page)).toEqual([SCRIPT, "classic"]);
  });
});
