/**
 * libp2p begins each connection and each stream by agreeing on a protocol. It reads that text a byte at a time, with no
 * bound and no pause, so 32 KiB of the wrong bytes hold its thread for half a second. Between validators the text is
 * always the same, so any other is refused before libp2p sees it.
 */
import type { MessageStream, StreamMessageEvent } from "@libp2p/interface";
import type { Priority } from "../replica/interfaces.js";

export const CONNECT_MS = 10_000;
export const PRIORITIES: readonly Priority[] = ["consensus", "repair"];

/** The names carry no version, so that the greetings of any two releases meet and can say what differs. */
export const protocolOf = (priority: Priority) => `/fast-tendermint/${priority}`;

/** Shows `allows` each event of this type before any listener gets it. A listener of our own would make a stream flow too early. */
export function screen<Seen extends Event>(target: EventTarget, type: string, allows: (event: Seen) => boolean): void {
  const dispatch = target.dispatchEvent.bind(target);
  target.dispatchEvent = (event) => (event.type !== type || allows(event as Seen)) && dispatch(event);
}

/** Calls `refuse`, and passes nothing on, unless the stream's first bytes name one of these protocols. */
export function expectProtocol(
  stream: MessageStream,
  protocols: readonly string[],
  refuse: (error: Error) => void,
): void {
  const line = (text: string) => `${String.fromCharCode(text.length + 1)}${text}\n`;
  let expected = protocols.map((protocol) => line("/multistream/1.0.0") + line(protocol));
  screen<StreamMessageEvent>(stream, "message", ({ data }) => {
    if (expected.includes("")) return true;
    const length = Math.min(data.byteLength, Math.max(0, ...expected.map((text) => text.length)));
    const seen = String.fromCharCode(...data.subarray(0, length));
    expected = expected.filter((text) => seen.startsWith(text.slice(0, length))).map((text) => text.slice(length));
    if (expected.length === 0) refuse(new Error("it does not speak this protocol"));
    return expected.length > 0;
  });
}
