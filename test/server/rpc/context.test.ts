import { expect, test } from "vitest";
import { chosenHeight } from "../../../src/server/rpc/context.js";

test("the default height is the latest, unless a jump to a snapshot has left the node without it", () => {
  expect([chosenHeight(undefined, 1, 0), chosenHeight(undefined, 3, 7)]).toEqual([0, 7]);
  expect(() => chosenHeight(undefined, 8, 7)).toThrow("height 7 is not available, lowest height is 8");
});
