import { readFileSync } from "node:fs";
import type { BrowserContext } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { chromiumPath, launchChromium, visitServed } from "../../support/browser.js";
import { watched } from "../../support/dashboard.js";

describe.skipIf(!chromiumPath)("the dashboard in a browser", () => {
  let browser: BrowserContext;
  beforeAll(async () => {
    browser = await launchChromium({ offline: false });
    browser.setDefaultTimeout(60_000);
  });
  afterAll(() => browser.close());

  async function opened(url) {
    const { page, incidents } = await visitServed(browser, url);
    onTestFinished(() => page.close());
    const button = (name) => page.getByRole("button", { name, exact: true });
    const status = (text) => page.getByRole("status", { name: "Chain" }).filter({ hasText: text }).waitFor();
    const node = (id) => page.getByRole("listitem", { name: `Node ${id}` });
    const heightOf = async (id) => Number((await node(id).locator(".height").innerText()).replaceAll(",", ""));
    return { page, incidents, button, status, node, heightOf };
  }

  test("crashing two of six nodes halts the chain, and restarting one resumes it", async () => {
    const { dashboard, rpc } = await watched();
    const { page, incidents, button, status, node, heightOf } = await opened(dashboard);
    await status("The chain is idle");
    await page.getByLabel("Load, in tx/s").fill("20");
    await button("Start load").click();
    await status("The chain is deciding blocks");

    await button("Crash node 0").click();
    await button("Crash node 4").click();
    await status("The chain has halted: nodes 0, 4 are down, which leaves a power of 4 where a quorum needs 5.");
    await node(0).getByText("down").waitFor();
    await expect(fetch(`${rpc[0]}/health`)).rejects.toThrow();
    await page.getByText("not decided").waitFor();
    await page.getByRole("region", { name: "Throughput" }).getByText("0 tx/s", { exact: true }).waitFor();
    const haltedAt = await heightOf(1);
    await page.waitForTimeout(1500);
    expect(await heightOf(1)).toBe(haltedAt);

    await button("Restart node 0").click();
    await status("The chain is deciding blocks");
    for (const id of [0, 1]) await expect.poll(() => heightOf(id), { timeout: 60_000 }).toBeGreaterThan(haltedAt + 3);
    expect(incidents).toEqual([]);
  });

  test("names, transactions and errors stay text, and fit a narrow screen", async () => {
    const markup = `<img src=x onerror=alert(1)></script>${"w".repeat(60)}`;
    const { dashboard } = await watched({ name: markup });
    const { page, incidents, button } = await opened(dashboard);
    await page.setViewportSize({ width: 380, height: 800 });
    await page.getByLabel("Transaction", { exact: true }).fill(`k=${markup}`);
    await button("Submit").click();
    await button("Show block 1").click();
    await page.getByRole("list", { name: "Transactions" }).getByText(`k=${markup}`).waitFor();
    await page.getByLabel("Key, or JSON").fill("k");
    await button("Query").click();
    await page.getByText(`'${markup}'`).waitFor();
    await page.getByLabel("One-way delay").fill("<img src=x>");
    await button("Add delay").click();
    await page.locator(".failed").getByText("<img src=x>").waitFor();

    expect(await page.getByRole("heading", { level: 1 }).innerText()).toBe(markup);
    expect(await page.locator("img").count()).toBe(0);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBeLessThanOrEqual(380);
    expect(incidents).toEqual([expect.stringContaining("status of 400")]);
  });

  test("the keyboard alone partitions, heals and saves, and the page says when the cluster is gone", async () => {
    const { cluster, dashboard } = await watched();
    const { page, status, node } = await opened(dashboard);
    await status("The chain is idle");
    async function tabTo(control) {
      for (let left = 60; !(await control.evaluate((element) => element === document.activeElement)); left--) {
        expect(left).toBeGreaterThan(0);
        await page.keyboard.press("Tab");
      }
    }
    await tabTo(page.getByLabel("Groups"));
    await page.keyboard.press("Enter");
    await status("the network is partitioned");
    await node(5).getByText("cut off").waitFor();
    await page.keyboard.press("Shift+Tab");
    await page.keyboard.press("Space");
    await status("The chain is idle");

    await tabTo(page.getByRole("button", { name: "Save scenario" }));
    const [download] = await Promise.all([page.waitForEvent("download"), page.keyboard.press("Enter")]);
    const { faults } = JSON.parse(readFileSync(await download.path(), "utf8"));
    expect(faults).toMatchObject([{ rate: 0 }, { partition: { length: 2 } }, { heal: true }]);
    await cluster.stop();
    await status("No connection");
  });

  test("the token comes from the link, or from its field", async () => {
    const { dashboard } = await watched({}, { token: "a+b/c=" });
    const bare = await opened(new URL(dashboard).origin);
    await bare.button("Crash node 1").click();
    await bare.page.getByText("the controls need this server's token").waitFor();
    await bare.page.getByLabel("Token").fill("a+b/c=");
    await bare.button("Crash node 1").click();
    await bare.node(1).getByText("down").waitFor();

    const linked = await opened(dashboard);
    await linked.button("Restart node 1").click();
    await linked.node(1).getByText("up", { exact: true }).waitFor();
    expect(linked.page.url()).not.toContain("token");
  });
});
