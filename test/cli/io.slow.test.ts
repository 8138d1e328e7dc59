import { expect, test } from "vitest";
import { openSession } from "../../src/hosts/threads/session.js";
import { measureCosts } from "../../src/tools/measure/costs.js";
import { cli, interruptedAt } from "../support/cli.js";
import { defaultsInHelp } from "../support/help.js";

test.each(["pool", "inline"])("more nodes than boot at once all start in %s mode, and are counted", async (verify) => {
  const stages = [];
  const controls = { onStage: (stage) => stages.push(stage) };
  const session = await openSession({ nodes: 11, heights: 1, verify }, "run", controls);
  expect((await session.finished).result).toMatchObject({ outcome: "ok", heights: 1 });
  expect(stages.filter((stage) => stage.startsWith("starting"))).toEqual(
    Array.from({ length: 11 }, (_, up) => `starting: ${up} of 11 nodes are up`),
  );
});

test("an interrupt during the start ends it before every node is up", async () => {
  const controller = new AbortController();
  const notices = [];
  const onNotice = ({ type }) => {
    notices.push(type);
    controller.abort();
  };
  const session = await openSession({ nodes: 128 }, "run", { signal: controller.signal, onNotice });
  expect((await session.finished).result).toMatchObject({ outcome: "interrupted", heights: 0 });
  expect(new Set(notices)).toEqual(new Set(["starting"]));
});

test("the defaults in bench --help are those that it uses", async () => {
  const { stdout } = await cli("bench", "--nodes", "6", "--repeats", "1", "--json");
  expect(defaultsInHelp("bench")).toMatchObject({ duration: 2000, warmup: 2000 });
  const { scenario } = JSON.parse(stdout).rows[0];
  expect({ signatures: "modelled", signCost: 0, verifyCost: 0, ...scenario }).toMatchObject(defaultsInHelp("bench"));
});

test("an interrupted profile prints what it has, under the defaults in its help", async () => {
  const { code, stdout } = await interruptedAt(/the scenario/, "profile", "--json");
  const { duration, warmup } = defaultsInHelp("profile");
  expect({ code, ...JSON.parse(stdout) }).toMatchObject({ code: 130, run: { scenario: { duration, warmup } } });
});

test("timing a back end ends when it is interrupted", async () => {
  const anHourMs = 3_600_000;
  const controller = new AbortController();
  const timing = measureCosts("noble", anHourMs, controller.signal);
  controller.abort();
  await expect(timing).rejects.toMatchObject({ name: "AbortError" });
});
