import { expect, test } from "vitest";
import { RecentHashes } from "../../../src/server/rpc/recent-hashes.js";

test("the latest hashes are always known, and no more than twice as many", () => {
  const recent = new RecentHashes(3);
  const known = () => [..."abcdefg"].filter((hash) => recent.has(hash)).join("");
  const history = [..."abcdefg"].map((hash) => {
    recent.add(hash);
    return known();
  });
  expect(history).toEqual(["a", "ab", "abc", "abcd", "abcde", "def", "defg"]);
  for (const hash of "eg") recent.delete(hash);
  expect(known()).toBe("df");
  recent.clear();
  expect(known()).toBe("");
});
