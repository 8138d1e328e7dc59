import type { MessagePort } from "node:worker_threads";
import type { RealClock } from "../../base/real-clock.js";
import { PROTOCOLS } from "../../consensus/protocols.js";
import type { NodeId } from "../../consensus/types.js";
import type { Backend } from "../../crypto/backend.js";
import { Sampler } from "../../harness/arrival-sampler.js";
import type { Plan } from "../../harness/plan.js";
import { once, sharedChecks } from "../../harness/shared-checks.js";
import type { Board, Counters } from "../../harness/shared-counters.js";
import { type Committee, createCommittee } from "../../replica/committee.js";
import { type Authenticator, createAuthenticator } from "../../replica/inbox/authenticator.js";
import { type Delivery, Inbox } from "../../replica/inbox/inbox.js";
import type { Position } from "../../replica/interfaces.js";
import { holdMs } from "../../replica/timing.js";
import { Codec } from "../../wire/codec.js";
import { DelayLine } from "./delay-line.js";
import type { Addressed } from "./frame-sender.js";
import { unwrap } from "./parcel.js";
import type { Probe } from "./thread-profiler.js";

export interface StationOptions {
  readonly plan: Plan;
  readonly board: Board;
  readonly counters: Counters;
  readonly backend: Backend;
  readonly clock: RealClock;
  readonly probe: Probe;
}

interface Frame {
  readonly sender: NodeId;
  readonly bytes: Uint8Array;
  readonly sentMs: number;
  readonly dueMs: number;
}

/** One node's inbox, with what waits to go in and to come out. */
interface Desk {
  readonly self: NodeId;
  readonly inbox: Inbox;
  readonly position: Position;
  readonly arrived: Frame[];
  readonly verified: Delivery[];
  deliver(batch: Delivery[]): void;
}

/** Runs inboxes on one thread. Except in `shared` mode, each decodes, hashes and verifies for itself. */
export class Station {
  readonly sampler: Sampler;
  private readonly delays: DelayLine;
  private readonly desks = new Map<NodeId, Desk>();
  private readonly serveAll: () => void;
  private serving = false;
  private readonly committee: Committee;
  private readonly checks: Authenticator;
  private readonly decode: Codec["decode"];

  constructor(private readonly options: StationOptions) {
    const { plan, backend, board } = options;
    const { protocol, powers, maxFaulty, verify } = plan.scenario;
    const codec = new Codec(plan.chainId);
    const checks = createAuthenticator(plan.chainId, plan.publicKeys.map(backend.verifier), backend.hash);
    const decode = (frame: Uint8Array) => codec.decode(frame);
    this.checks = verify === "shared" ? sharedChecks(checks) : checks;
    this.decode = verify === "shared" ? once(decode) : decode;
    this.committee = createCommittee(PROTOCOLS[protocol], powers, maxFaulty);
    this.delays = new DelayLine(options.clock, (ms) => options.probe.slept(ms));
    this.sampler = new Sampler(board);
    this.serveAll = options.probe.traced("inboxes", () => this.serveInTurn());
  }

  /** Gives a node a new inbox. Returns the function that removes it. */
  attach(self: NodeId, deliver: (batch: Delivery[]) => void): () => void {
    const { plan, board, counters, clock } = this.options;
    const position = board.position(self);
    const inbox = new Inbox({
      ...{ self, clock, position, committee: this.committee, checks: this.checks },
      holdMs: holdMs(plan.scenario),
      deliver: (batch) => {
        desk.verified.push(...batch);
        // Its timer can deliver too.
        this.serveSoon();
      },
      dropped: (reason) => counters.add(reason),
    });
    const desk: Desk = { self, inbox, position, deliver, arrived: [], verified: [] };
    this.desks.set(self, desk);
    return () => void (this.desks.get(self) === desk && this.desks.delete(self));
  }

  /** Takes in what one sender posts. The port is what tells who that is. */
  listen(sender: NodeId, port: MessagePort): void {
    port.on("message", (packet: Addressed[]) => this.receive(sender, packet));
  }

  private receive(sender: NodeId, packet: readonly Addressed[]): void {
    for (const addressed of packet) {
      const bytes = unwrap(addressed[0]);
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
    this.desks.get(receiver)?.arrived.push(frame);
    this.serveSoon();
  }

  /** Once every port has been read, so that a node gets all that is there for it in one wake-up. */
  private serveSoon(): void {
    if (this.serving) return;
    this.serving = true;
    this.options.clock.soon(this.serveAll);
  }

  /** The next proposer goes first: it then starts the next height while the others are still served. */
  private serveInTurn(): void {
    for (const desk of this.desks.values()) {
      if (this.committee.proposer(desk.position.height + 1, 0) === desk.self) this.serve(desk);
    }
    for (const desk of this.desks.values()) this.serve(desk);
    this.serving = false;
  }

  private serve(desk: Desk): void {
    const { counters, clock } = this.options;
    if (desk.arrived.length > 0) {
      for (const { sender, bytes, sentMs, dueMs } of desk.arrived.splice(0)) {
        const nowMs = clock.now();
        counters.add("frames");
        counters.add("queuedMs", nowMs - dueMs);
        const message = this.decode(bytes);
        this.sampler.arrived(sender, desk.self, message, sentMs, nowMs);
        desk.inbox.receive(sender, message);
      }
    }
    if (desk.verified.length === 0) return;
    counters.add("batches");
    counters.add("batchedMessages", desk.verified.length);
    desk.deliver(desk.verified.splice(0));
  }
}
