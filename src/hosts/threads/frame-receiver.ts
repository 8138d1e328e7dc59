import type { MessagePort } from "node:worker_threads";
import type { RealClock } from "../../base/real-clock.js";
import { PROTOCOLS } from "../../consensus/protocols.js";
import type { NodeId } from "../../consensus/types.js";
import type { Backend } from "../../crypto/backend.js";
import { ArrivalRing } from "../../harness/arrival-ring.js";
import { ArrivalSampler } from "../../harness/arrival-sampler.js";
import type { Plan } from "../../harness/plan.js";
import { once, sharedChecks } from "../../harness/shared-checks.js";
import type { SharedCounters, ThreadCounters } from "../../harness/shared-counters.js";
import { type Committee, createCommittee } from "../../replica/committee.js";
import { type Authenticator, createAuthenticator } from "../../replica/inbox/authenticator.js";
import { type Delivery, Inbox } from "../../replica/inbox/inbox.js";
import type { FramesHeard, Position } from "../../replica/interfaces.js";
import { holdMs } from "../../replica/timing.js";
import { Codec, type FrameFault } from "../../wire/codec.js";
import type { WireMessage } from "../../wire/messages.js";
import { DelayLine } from "./delay-line.js";
import { type AddressedFrame, fromPortBytes } from "./port-messages.js";
import type { ThreadProfiler } from "./thread-profiler.js";
import { UnreadBytes } from "./unread-bytes.js";
import { type Charge, chargedTo } from "./verifications-by-node.js";

export interface FrameReceiverOptions {
  readonly plan: Plan;
  readonly shared: SharedCounters;
  readonly counters: ThreadCounters;
  readonly backend: Backend;
  readonly clock: RealClock;
  readonly profiler: ThreadProfiler;
  /** The memory behind each node's `ArrivalRing`, in a standing cluster. */
  readonly arrivals: SharedArrayBuffer | undefined;
  /** Present on a standing cluster's pool threads. */
  readonly charge?: Charge | undefined;
}

export interface Frame {
  readonly sender: NodeId;
  readonly bytes: Uint8Array;
  readonly sentMs: number;
  readonly dueMs: number;
}

/** One node's inbox, with what waits to go in and to come out. */
interface HostedInbox {
  readonly self: NodeId;
  readonly inbox: Inbox;
  readonly position: Position;
  readonly ring: ArrivalRing | undefined;
  readonly arrived: Frame[];
  readonly verified: Delivery[];
  readonly unread: UnreadBytes;
  deliver(batch: Delivery[]): void;
}

/**
 * Reads frames off one thread's ports, waits out their delay, and feeds the inboxes that this thread runs.
 * Except in `shared` mode, each inbox decodes, hashes and verifies for itself.
 */
export class FrameReceiver {
  readonly sampler: ArrivalSampler;
  private readonly delays: DelayLine;
  private readonly inboxes = new Map<NodeId, HostedInbox>();
  private readonly serveAll: () => void;
  private serving = false;
  private readonly committee: Committee;
  private readonly checks: Authenticator;
  private readonly decode: Codec["decode"];

  constructor(private readonly options: FrameReceiverOptions) {
    const { plan, backend, shared } = options;
    const { protocol, powers, maxFaulty, verify } = plan.scenario;
    const codec = new Codec(plan.chainId, powers.length);
    const checks = createAuthenticator(plan.chainId, plan.publicKeys, backend);
    const decode = (frame: Uint8Array) => codec.decode(frame);
    this.checks = verify === "shared" ? sharedChecks(checks) : checks;
    this.decode = verify === "shared" ? once(decode) : decode;
    this.committee = createCommittee(PROTOCOLS[protocol], powers, maxFaulty);
    this.delays = new DelayLine(options.clock, (ms) => options.profiler.slept(ms));
    this.sampler = new ArrivalSampler(shared);
    this.serveAll = options.profiler.traced("inboxes", () => this.serveInTurn());
  }

  /** Gives a node a new inbox. Returns the function that removes it. */
  attach(self: NodeId, framesHeard: FramesHeard | undefined, deliver: (batch: Delivery[]) => void): () => void {
    const { plan, shared, counters, clock, arrivals, charge } = this.options;
    const position = shared.position(self);
    const inbox = new Inbox({
      self,
      clock,
      position,
      framesHeard,
      committee: this.committee,
      checks: charge ? chargedTo(self, this.checks, charge) : this.checks,
      holdMs: holdMs(plan.scenario),
      deliver: (batch) => {
        hosted.verified.push(...batch);
        // The inbox also delivers from its hold timer, when no frame has arrived to schedule a flush.
        this.serveSoon();
      },
      dropped: (reason) => counters.add(reason),
    });
    const ring = arrivals && ArrivalRing.of(self, arrivals);
    const batchesRead = shared.batchesRead(self);
    const unread = new UnreadBytes(() => batchesRead.count);
    const hosted: HostedInbox = { self, inbox, position, ring, unread, deliver, arrived: [], verified: [] };
    this.inboxes.set(self, hosted);
    return () => void (this.inboxes.get(self) === hosted && this.inboxes.delete(self));
  }

  /** Reads what one validator posts. The port identifies the sender, so no frame can claim another. */
  listen(sender: NodeId, port: MessagePort): void {
    port.on("message", (packet: AddressedFrame[]) => this.receive(sender, packet));
  }

  /** For a frame that has come over a network, which has proven its sender. It waits until `dueMs`. */
  fromPeer(receiver: NodeId, frame: Frame): void {
    if (frame.dueMs <= this.options.clock.now()) this.arrive(receiver, frame);
    else this.delays.add(frame.dueMs, () => this.arrive(receiver, frame));
  }

  /** A network has skipped a frame for its size. */
  oversized(): void {
    this.options.counters.add("oversized");
  }

  private receive(sender: NodeId, packet: readonly AddressedFrame[]): void {
    for (const addressed of packet) {
      const bytes = fromPortBytes(addressed[0]);
      const sentMs = addressed[1];
      const addresses = addressed[2];
      for (let index = 0; index < addresses.length; index += 2) {
        const receiver = addresses[index] ?? 0;
        const frame = { sender, bytes, sentMs, dueMs: sentMs + (addresses[index + 1] ?? 0) };
        if (frame.dueMs === sentMs) this.arrive(receiver, frame);
        else this.delays.add(frame.dueMs, () => this.arrive(receiver, frame));
      }
    }
  }

  private arrive(receiver: NodeId, frame: Frame): void {
    this.inboxes.get(receiver)?.arrived.push(frame);
    this.serveSoon();
  }

  /** Waits until every port has been read, so that a validator gets all that is there for it in one wake-up. */
  private serveSoon(): void {
    if (this.serving) return;
    this.serving = true;
    this.options.clock.soon(this.serveAll);
  }

  /** The next proposer goes first: it then starts the next height while the others are still served. */
  private serveInTurn(): void {
    for (const hosted of this.inboxes.values()) {
      if (this.committee.proposer(hosted.position.height + 1, 0) === hosted.self) this.serve(hosted);
    }
    for (const hosted of this.inboxes.values()) this.serve(hosted);
    this.serving = false;
  }

  private serve(hosted: HostedInbox): void {
    const { counters, clock } = this.options;
    if (hosted.arrived.length > 0) {
      for (const { sender, bytes, sentMs, dueMs } of hosted.arrived.splice(0)) {
        const nowMs = clock.now();
        counters.add("frames");
        counters.add("queuedMs", nowMs - dueMs);
        if (!hosted.inbox.hears(sender)) continue;
        const message = this.decode(bytes);
        this.sampler.arrived(sender, hosted.self, message, sentMs, nowMs);
        hosted.ring?.arrived(sender, message, sentMs, nowMs);
        this.take(hosted, sender, message, bytes.length);
      }
    }
    if (hosted.verified.length === 0) return;
    counters.add("batches");
    counters.add("batchedMessages", hosted.verified.length);
    hosted.unread.batchPosted();
    hosted.deliver(hosted.verified.splice(0));
  }

  /** The inbox bounds signed messages by the node's height. It bounds the rest only by their rate, so they could pile up. */
  private take(hosted: HostedInbox, sender: NodeId, message: WireMessage | FrameFault, frameBytes: number): void {
    const { inbox, unread, verified } = hosted;
    if (typeof message === "string" || "signature" in message || message.type === "relay") {
      inbox.receive(sender, message, frameBytes);
    } else if (unread.hasRoom(sender)) {
      const before = verified.length;
      inbox.receive(sender, message, frameBytes);
      if (verified.length > before) unread.add(sender, frameBytes);
    } else inbox.discard(sender, message, frameBytes);
  }
}
