import { expect, test, vi } from "vitest";
import { holdLoneHeaders } from "../../src/network/muxer.js";

test("a held header whose socket has closed meanwhile ends the stream, and not the thread", async () => {
  const closing = new Error("Cannot write to a stream that is closing");
  const stream = {
    status: "open",
    abort: vi.fn(),
    send() {
      throw closing;
    },
  };
  holdLoneHeaders(stream);
  stream.send(new Uint8Array(12));
  await vi.waitFor(() => expect(stream.abort).toHaveBeenCalledWith(closing), 10_000);
});
