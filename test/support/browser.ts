import { accessSync, constants } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { type BrowserContext, chromium, type Page } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];
/** Or Chromium calls home as it starts. */
const QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];

/** A `CHROMIUM_PATH` that is wrong fails at launch, rather than skipping the tests. */
export const chromiumPath =
  process.env.CHROMIUM_PATH ||
  (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((directory) => NAMES.map((name) => join(directory, name)))
    .find(isExecutable);

/** Offline unless told otherwise, and with a temporary profile that all its pages share, which makes them quick to open. */
export function launchChromium({ offline = true } = {}): Promise<BrowserContext> {
  return chromium.launchPersistentContext("", {
    executablePath: chromiumPath,
    args: [...QUIET, "--disable-gpu"],
    offline,
  });
}

export interface Visit {
  readonly page: Page;
  /** Console errors and warnings, exceptions, dialogs, and requests for anything but the page itself. */
  readonly incidents: string[];
}

export function visit(browser: BrowserContext, path: string): Promise<Visit> {
  const url = pathToFileURL(path).href;
  return open(browser, url, (requested) => requested === url);
}

/** A served page may make requests to its own origin. */
export function visitServed(browser: BrowserContext, url: string): Promise<Visit> {
  return open(browser, url, (requested) => new URL(requested).origin === new URL(url).origin);
}

async function open(browser: BrowserContext, url: string, mayRequest: (url: string) => boolean): Promise<Visit> {
  const page = await browser.newPage();
  const incidents: string[] = [];
  page.on("console", (message) => {
    if (["error", "warning"].includes(message.type())) incidents.push(`console: ${message.text()}`);
  });
  page.on("pageerror", (error) => incidents.push(`exception: ${error.message}`));
  page.on("request", (request) => {
    if (!mayRequest(request.url())) incidents.push(`request: ${request.url()}`);
  });
  page.on("dialog", (dialog) => {
    incidents.push(`dialog: ${dialog.message()}`);
    return dialog.dismiss();
  });
  await page.goto(url);
  return { page, incidents };
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
