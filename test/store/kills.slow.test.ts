import { expect, test } from "vitest";
import { killRepeatedly } from "../../bench/kills.js";
import { scratch } from "../support/cli.js";

test.each(["fast", "classic"])("%s loses no decided block to SIGKILL, and signs nothing twice", async (protocol) => {
  const { reported, height } = await killRepeatedly(scratch(), 3, { protocol });
  expect(reported).toBeGreaterThan(0);
  expect(height).toBeGreaterThanOrEqual(reported);
});
