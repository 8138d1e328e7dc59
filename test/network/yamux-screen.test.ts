import { expect, test } from "vitest";
import { screenYamux } from "../../src/network/yamux-screen.js";

const OPEN = "000100010000000100000000";
const DATA = "000000000000000100000002abcd";
const PING = "000200010000000000000007";

/** What Yamux is shown of these Noise messages, and why the connection was ended. */
function screened(direction, ...messages) {
  const seen = [];
  const stream = Object.assign(new EventTarget(), { direction, abort: ({ message }) => seen.push(message) });
  screenYamux(stream);
  stream.addEventListener("message", () => seen.push("passed"));
  for (const hex of messages)
    stream.dispatchEvent(Object.assign(new Event("message"), { data: Buffer.from(hex, "hex") }));
  return seen;
}

test("a validator's frames pass, wherever they are cut", () => {
  const all = PING + OPEN + DATA + DATA;
  for (let cut = 2; cut < all.length; cut += 2)
    expect(screened("inbound", all.slice(0, cut), all.slice(cut))).toEqual(["passed", "passed"]);
});

test.each([
  ["a goodbye", "inbound", "000300000000000000000000", "closed"],
  ["a stream that is opened and reset at once", "inbound", "000100090000000100000000", "closed"],
  ["the end of the stream", "outbound", "000100040000000100000000", "closed"],
  ["the same stream again", "inbound", OPEN + OPEN, "a stream too many"],
  ["a second stream", "inbound", `${OPEN}000100010000000300000000`, "a stream too many"],
  ["a stream from the side that was dialled", "outbound", OPEN, "a stream too many"],
  ["data before its stream", "inbound", DATA, "not open"],
  ["gigabytes", "outbound", "0000000000000001ffffffff", "oversized"],
])("Yamux sees nothing from %s on", (_, direction, hex, reason) => {
  expect(screened(direction, PING + hex, PING)).toEqual(Array(2).fill(expect.stringContaining(reason)));
});
