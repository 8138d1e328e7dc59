import { describe, expect, test } from "vitest";
import { ClassicCore, classic } from "../../../src/consensus/classic.js";
import { FastCore, fast, fastAsPrinted } from "../../../src/consensus/fast.js";
import { CoreLevel } from "../../../src/tools/explore/core-level.js";
import { Execution } from "../../../src/tools/explore/execution.js";
import { search } from "../../../src/tools/explore/level.js";
import { checkScenario, ReplicaLevel } from "../../../src/tools/explore/replica-level.js";
import { settle } from "../../../src/tools/explore/settle.js";
import { play } from "../../../src/tools/replay/play.js";
import { replay } from "../../../src/tools/replay/replay.js";
import { toCoreMessage } from "../../../src/tools/replay/schedule.js";
import { IgnoresValid, oneLess, SkipsValidate, VotesTwice, withCore } from "../../support/faulty-cores.js";

class RefusesReproposals extends FastCore {
  reProposalRule() {
    return false;
  }
}

class ThrowsOnSkip extends FastCore {
  startRound(round) {
    if (round > this.round + 1) throw new Error("skipped a round");
    super.startRound(round);
  }
}

class ForgetsLock extends ClassicCore {
  startRound(round) {
    this.locked = { round: -1, id: null };
    super.startRound(round);
  }
}

/** Searches, shrinks, and gives the failure as it would be read back from its file. */
async function findAndShrink(level, mostRuns) {
  const { failure } = await search(level, 0, mostRuns);
  expect(failure, "the search found nothing").toBeDefined();
  const shrunk = await level.shrink(failure.run);
  expect(shrunk.invariant).toBe(failure.invariant);
  expect(shrunk.size).toBeLessThan(failure.size);
  return JSON.parse(JSON.stringify(shrunk));
}

const onCores = (protocol) => findAndShrink(new CoreLevel({ seed: 2, protocol: protocol.name }, protocol), 100_000);

describe("on cores, the explorer finds", () => {
  test.each([
    ["a quorum one too small", oneLess(fast, "quorum"), /agreement|lemma2/],
    ["valid at 2f", oneLess(fast, "valid"), /agreement|lemma2/],
    ["valid ignored", withCore(fast, IgnoresValid), /agreement|lemma2/],
    ["the round-skip repair turned off", fastAsPrinted, /agreement|lemma2/],
    ["validate ignored", withCore(fast, SkipsValidate), /validity/],
    ["a second vote in one round", withCore(fast, VotesTwice), /doubleSign/],
    ["a classic quorum one too small", oneLess(classic, "quorum", "valid"), /agreement|lemma2/],
    ["a classic lock forgotten", withCore(classic, ForgetsLock), /agreement|lemma2/],
  ])("%s", async (_, buggy, broken) => {
    const { invariant, message, document } = await onCores(buggy);
    expect(invariant).toMatch(broken);
    expect(play(document, buggy)).toMatchObject({
      skipped: [],
      violations: expect.arrayContaining([{ invariant, message }]),
    });
    expect(replay(document).violations).toEqual([]);
  });

  test("an error thrown", async () => {
    const buggy = withCore(fast, ThrowsOnSkip);
    const { invariant, document } = await onCores(buggy);
    expect(invariant).toBe("exception");
    expect(() => play(document, buggy)).toThrow("skipped a round");
    expect(replay(document).ok).toBe(true);
  });

  test("re-proposals refused, which no settled network gets past", async () => {
    const buggy = withCore(fast, RefusesReproposals);
    const { invariant, message, document } = await onCores(buggy);
    expect(invariant).toBe("termination");
    expect(play(document, buggy).violations).toEqual([{ invariant, message }]);

    // The schedule was not just cut short: more settling helps the right core, and not this one.
    const decidesInTheEnd = (protocol) => {
      const execution = new Execution(document, protocol);
      for (const { node, start, timeout, deliver = [] } of document.steps) {
        if (start) execution.play({ type: "start", node });
        if (timeout) execution.play({ type: "timeout", node, timeout });
        for (const message of deliver) execution.play({ type: "deliver", node, message: toCoreMessage(message) });
      }
      settle(execution);
      return execution.decided;
    };
    expect(decidesInTheEnd(buggy)).toBe(false);
    expect(decidesInTheEnd(fast)).toBe(true);
  });
});

const withStore = (change) => ({ environment: (env) => ({ ...env, store: Object.assign(env.store, change) }) });
const losing = (type) => ({ deliver: (_from, _to, message) => message.type !== type });

describe("on replicas, the explorer finds", () => {
  test.each([
    ["signing state lost on restart", withStore({ signing: () => undefined }), /doubleSign/],
    ["a store that never syncs", withStore({ sync() {} }), /doubleSign|durability/],
    ["an early proposal that is sent without being stored", withStore({ saveEarlyProposal() {} }), /doubleSign/],
    ["gossip repair turned off", losing("status"), /termination/],
    ["votes never relayed", losing("relay"), /termination/],
    ["catch-up turned off", losing("commits"), /termination/],
  ])("%s", async (_, bug, broken) => {
    const level = new ReplicaLevel({ seed: 3, protocol: "fast", nodes: 6 }, bug);
    const { invariant, message, document } = await findAndShrink(level, 500);
    expect(invariant).toMatch(broken);
    expect((await checkScenario(document, bug)).problem).toEqual({ invariant, message });
    expect((await checkScenario(document)).problem).toBeUndefined();
  });
});
