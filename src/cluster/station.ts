import type { MessagePort } from "node:worker_threads";
import { PROTOCOLS } from "../consensus/protocols.js";
import type { NodeId } from "../consensus/types.js";
import type { Backend } from "../crypto/backend.js";
import type { Board, Counters } from "../host/board.js";
import type { Plan } from "../host/plan.js";
import { Sampler } from "../host/sample.js";
import { once, sharedChecks } from "../host/shared-checks.js";
import { type Authenticator, createAuthenticator } from "../replica/authenticator.js";
import { type Committee, createCommittee } from "../replica/committee.js";
import { type Delivery, Inbox } from "../replica/inbox.js";
import { holdMs } from "../replica/timing.js";
import { Codec } from "../wire/codec.js";
import { unpack } from "../wire/msgpack.js";
import type { RealClock } from "./clock.js";
import { open, type Parcel } from "./parcel.js";
import type { Probe } from "./probe.js";
import type { Packet } from "./uplink.js";

export interface StationOptions {
  readonly plan: Plan;
  readonly board: Board;
  readonly counters: Counters;
  readonly backend: Backend;
  readonly clock: RealClock;
  readonly probe: Probe;
}

/** Runs inboxes on one thread. Except in `shared` mode, each decodes, hashes and verifies for itself. */
export class Station {
  readonly sampler: Sampler;
  private readonly inboxes = new Map<NodeId, Inbox>();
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
    this.sampler = new Sampler(board);
  }

  /** Gives a node a new inbox. Returns the function that removes it. */
  attach(self: NodeId, deliver: (batch: Delivery[]) => void): () => void {
    const { plan, board, counters, clock } = this.options;
    const inbox = new Inbox({
      ...{ self, clock, committee: this.committee, checks: this.checks },
      position: board.position(self),
      holdMs: holdMs(plan.scenario),
      deliver(batch) {
        counters.add("batches");
        counters.add("batchedMessages", batch.length);
        deliver(batch);
      },
      dropped: (reason) => counters.add(reason),
    });
    this.inboxes.set(self, inbox);
    return () => void (this.inboxes.get(self) === inbox && this.inboxes.delete(self));
  }

  /** Takes in what one sender posts. The port is what tells who that is. */
  listen(sender: NodeId, port: MessagePort): void {
    port.on(
      "message",
      this.options.probe.traced("inbox", (parcel: Parcel) => this.receive(sender, unpack(open(parcel)) as Packet)),
    );
  }

  private receive(sender: NodeId, [sentMs, frames]: Packet): void {
    for (const [frame, addresses] of frames) {
      for (let index = 0; index < addresses.length; index += 2) {
        const receiver = addresses[index] ?? 0;
        const dueMs = sentMs + (addresses[index + 1] ?? 0);
        if (dueMs === sentMs) this.arrive(sender, receiver, frame, sentMs, dueMs);
        else this.options.clock.at(dueMs, () => this.arrive(sender, receiver, frame, sentMs, dueMs));
      }
    }
  }

  private arrive(sender: NodeId, receiver: NodeId, frame: Uint8Array, sentMs: number, dueMs: number): void {
    const inbox = this.inboxes.get(receiver);
    if (!inbox) return;
    const { counters, clock } = this.options;
    const nowMs = clock.now();
    counters.add("frames");
    counters.add("queuedMs", nowMs - dueMs);
    const message = this.decode(frame);
    this.sampler.arrived(sender, receiver, message, sentMs, nowMs);
    inbox.receive(sender, message);
  }
}
