import { describe, expect, test } from "vitest";
import { parseInput } from "../../src/input/parse.js";
import { readScenario } from "../../src/scenario/file.js";
import { ScenarioSchema } from "../../src/scenario/schema.js";
import { scratchFile } from "../support/cli.js";

const fromFlag = (key, text, warn) => parseInput(ScenarioSchema, { [key]: text }, (path) => path, warn)[key];
const fromFile = async (key, text, warn) => (await readScenario(scratchFile("a.yaml", `${key}: ${text}`), warn))[key];

describe("a value, in a flag or a file", () => {
  test.each([
    ["duration", "2 seconds", 2000],
    ["duration", "1m30s", 90_000],
    ["duration", "1 minute and 1,5 Seconds", 61_500],
    ["duration", "1h 2m 3s 4ms", 3_723_004],
    ["duration", "1.5e3ms", 1500],
    ["duration", "1.500", 1.5],
    ["duration", "10 000 ms", 10_000],
    ["delay", "250 µs", 0.25],
    ["delay", "0,125s", 125],
    ["blockTxs", "1.5k", 1500],
    ["blockTxs", "1.500k", 1500],
    ["blockTxs", "1,000", 1000],
    ["blockTxs", "1.500", 1500],
    ["blockTxs", "1'000 txs", 1000],
    ["blockTxs", "1,00,000", 100_000],
    ["blockTxs", "100.0", 100],
    ["blockTxs", "1e3", 1000],
    ["mempoolSize", "1.000.000", 1e6],
    ["mempoolSize", "2M", 2e6],
    ["nodes", "6.000", 6],
    ["nodes", "7 validators", 7],
    ["rate", "1,000,000", 1e6],
    ["rate", "5,000", 5000],
    ["rate", "1000tps", 1000],
    ["rate", "5k tx/s", 5000],
    ["rate", "20 transactions per second", 20],
    ["rate", "1.234,5/s", 1234.5],
    ["txSize", "250 bytes", 250],
    ["txSize", "1,024 B", 1024],
    ["txSize", "1.5 KiB", 1536],
    ["bandwidth", "100 Mb/s", 12.5e6],
    ["bandwidth", "100mbps", 12.5e6],
    ["bandwidth", "8 kb/s", 1000],
    ["bandwidth", "1 gigabit per second", 125e6],
    ["bandwidth", "100 MB/s", 100e6],
    ["bandwidth", "10MBps", 10e6],
    ["loss", "1,5 percent", 0.015],
    ["name", "1.10", "1.10"],
    ["name", "007", "007"],
    ["name", "1e3", "1e3"],
    ["name", "0x1F", "0x1F"],
    ["description", "12345678901234567890", "12345678901234567890"],
  ])("%s: %s is %j", async (key, text, meaning) => {
    expect([fromFlag(key, text), await fromFile(key, text)]).toEqual([meaning, meaning]);
  });

  test.each([
    ["duration", "1m30", "is not a time"],
    ["duration", "1s 2s", "is not a time"],
    ["duration", "2s,500ms", "is not a time"],
    ["duration", "2 fortnights", "is not a time"],
    ["blockTxs", "1.5", "whole number"],
    ["blockTxs", "1,00,0", "whole number"],
    ["blockTxs", "1MB", "whole number"],
    ["mempoolSize", "10 blocks", "whole number"],
    ["nodes", "6,000", "whole number"],
    ["rate", "100/min", "is not a rate"],
    ["bandwidth", "10mb/s", "bits or bytes"],
  ])("%s: %s is refused", async (key, text, message) => {
    expect(() => fromFlag(key, text)).toThrow(message);
    await expect(fromFile(key, text)).rejects.toThrow(message);
  });

  test.each([
    ["blockTxs", "1.000", [1000, 1]],
    ["blockTxs", "1,500k", ["refused", 1500]],
    ["txSize", "1,250 kB", ["refused", 1250]],
    ["delay", "1,000", [1000, 1]],
    ["delay", "1,234 s", [1_234_000, 1234]],
    ["bandwidth", "8,000 kbit", [1e6, 1000]],
  ])("%s: %s is ambiguous, and each spelling that is advised means what it says", async (key, text, meanings) => {
    const { message } = await fromFile(key, text).catch((error) => error);
    const advised = /is ambiguous.*Write (.+) or (.+)\.$/.exec(message).slice(1);
    const read = (spelling) => fromFile(key, spelling).catch(() => "refused");
    expect(await Promise.all(advised.map(read))).toEqual(meanings);
  });

  test.each([
    ["duration", "10", 10, /duration: 10 is read as 10 ms.*Write 10s/],
    ["warmup", "2", 2, /warmup: 2 is read as 2 ms/],
    ["timeoutPropose", "3", 3, /Write 3s/],
    ["rate", "5.000", 5, /rate: 5.000 is read as 5.*write 5000/],
    ["duration", "10ms", 10, undefined],
    ["duration", "5000", 5000, undefined],
    ["warmup", "0", 0, undefined],
    ["delay", "5", 5, undefined],
  ])("%s: %s keeps its reading, with a hint only if it looks like a slip", async (key, text, meaning, hint) => {
    for (const read of [fromFlag, fromFile]) {
      const hints = [];
      expect(await read(key, text, (message) => hints.push(message))).toBe(meaning);
      expect(hints).toEqual(hint ? [expect.stringMatching(hint)] : []);
    }
  });
});
