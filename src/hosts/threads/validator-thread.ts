import type { MessagePort } from "node:worker_threads";
import { batchedVerify } from "../../app/batched-verify.js";
import { sendOutputTo } from "../../app/output.js";
import { RealClock } from "../../base/real-clock.js";
import { PROTOCOLS } from "../../consensus/protocols.js";
import type { NodeId } from "../../consensus/types.js";
import type { KeyPair } from "../../crypto/key-pair.js";
import type { Command, Report } from "../../harness/control.js";
import { type Plan, windowBytes } from "../../harness/plan.js";
import { SharedCounters } from "../../harness/shared-counters.js";
import { type Environment, Validator } from "../../harness/validator.js";
import { createCommittee } from "../../replica/committee.js";
import type { Delivery } from "../../replica/inbox/inbox.js";
import { adaptiveTiming } from "../../replica/timing.js";
import type { NodeService } from "../../server/node-service.js";
import type { DiskStore } from "../../store/disk.js";
import { MemoryStore } from "../../store/memory.js";
import { type PackedTxs, packTxs } from "../../wire/packed.js";
import { FrameReceiver } from "./frame-receiver.js";
import { FrameSender } from "./frame-sender.js";
import { loadMetered } from "./metered-backend.js";
import { LinkGauges, type Peering } from "./peering.js";
import { readVerified, type VerifiedMessage } from "./port-messages.js";
import { joinPeers } from "./remote-peers.js";
import { framesHeardBy, receiverCount, type Setup } from "./setup.js";
import { type ThreadProfile, ThreadProfiler } from "./thread-profiler.js";

/** Small enough to spread one block over the pool, and not to keep a pool thread from its votes for long. */
const CHUNK_TXS = 128;

export interface ValidatorData {
  readonly setup: Setup;
  readonly self: NodeId;
  readonly keys: KeyPair;
  readonly life: number;
  readonly reportedHeight: number;
  /** Where a user's application prints. */
  readonly output: MessagePort | undefined;
}

export type ToValidator =
  | Command
  /** A port to a receiver, which in `inline` mode is a peer. */
  | { readonly type: "link"; readonly receiver: number; readonly port: MessagePort }
  /** A port to the server's thread. */
  | { readonly type: "serve"; readonly port: MessagePort }
  | { readonly type: "pause"; readonly ms: number }
  | { readonly type: "verified"; readonly request: number; readonly results: boolean[] };

export type FromValidator =
  | Report
  | { readonly type: "verify"; readonly request: number; readonly chunks: PackedTxs[] }
  | { readonly type: "profile"; readonly profile: ThreadProfile; readonly logBytes: number | undefined };

/** One validator as an actor: all that it does starts with a message on a port, or a timer. */
export async function runValidator(
  { setup, self, keys, life, reportedHeight, output }: ValidatorData,
  parent: MessagePort,
): Promise<void> {
  const { plan } = setup;
  if (output) sendOutputTo(output);
  const { protocol, powers, maxFaulty, verify } = plan.scenario;
  const shared = new SharedCounters(setup.memory);
  const counters = shared.thread(self);
  const clock = new RealClock(setup.clockOriginMs);
  const profiler = new ThreadProfiler("validator", self, setup.profiling, () => clock.now());
  const backend = await loadMetered(plan, counters, profiler);
  const disk = await openDisk(setup, self);
  const sender = new FrameSender(receiverCount(setup));
  const receiver =
    verify === "inline"
      ? new FrameReceiver({ plan, shared, counters, backend, clock, profiler, arrivals: setup.liveMemory?.arrivals })
      : undefined;
  const tell = (message: FromValidator, transfer: ArrayBuffer[] = []) => parent.postMessage(message, transfer);

  const verifying = new Map<number, (results: boolean[]) => void>();
  let requests = 0;
  function verifyTxs(txs: readonly Uint8Array[]): Promise<boolean[]> {
    // Deferred, so that a proposer sends its block before it checks it.
    if (receiver) return new Promise<void>((resolve) => clock.soon(resolve)).then(() => backend.verifyTxs(txs));
    const chunks: PackedTxs[] = [];
    for (let start = 0; start < txs.length; start += CHUNK_TXS)
      chunks.push(packTxs(txs.slice(start, start + CHUNK_TXS)));
    tell(
      { type: "verify", request: ++requests, chunks },
      chunks.map(({ buffer }) => buffer as ArrayBuffer),
    );
    return new Promise((resolve) => verifying.set(requests, resolve));
  }

  // An application may verify while it replays the store, so answers are served from the outset. The rest waits.
  const early: ToValidator[] = [];
  let handle = (message: ToValidator): void => void early.push(message);
  parent.on("message", (message: ToValidator) => {
    if (message.type !== "verified") return handle(message);
    verifying.get(message.request)?.(message.results);
    verifying.delete(message.request);
  });

  let service: NodeService | undefined;
  const validator = await Validator.boot(
    {
      plan,
      self,
      life,
      clock,
      counters,
      verifyTxs,
      verifyForApp: batchedVerify(verifyTxs),
      committee: createCommittee(PROTOCOLS[protocol], powers, maxFaulty),
      store: disk ?? new MemoryStore(windowBytes(plan.scenario)),
      position: shared.position(self),
      framesHeard: framesHeardBy(self, setup),
      idealDelayMs: 0,
      hash: backend.hash,
      sign: backend.signer(keys),
      signTx: backend.txSigner(),
      carry: (frame, route, priority) => sender.carry(frame, route, priority),
      ...(setup.peering && linkedBy(setup.peering, plan)),
      report(report) {
        if (report.type === "stopped") {
          const logBytes = disk?.syncAll();
          tell({ type: "profile", profile: profiler.end(receiver?.sampler.all()), logBytes });
        }
        tell(report);
        service?.announce();
      },
    },
    reportedHeight,
  );

  const receive = profiler.traced("consensus", validator.receive.bind(validator));
  // Nothing is read before the start, when the node has been told the state of the network.
  let unread: [number, MessagePort][] | undefined = [];
  const undelivered: Delivery[][] = [];
  const batchesRead = shared.batchesRead(self);
  function read(batch: Delivery[]): void {
    batchesRead.add();
    receive(batch);
  }
  receiver?.attach(self, framesHeardBy(self, setup), (batch) => (unread ? undelivered.push(batch) : read(batch)));
  if (receiver && setup.peering) sender.connect(0, { postMessage: await joinPeers(setup, receiver) });
  function listen(index: number, port: MessagePort): void {
    if (unread) unread.push([index, port]);
    else if (receiver) receiver.listen(index, port);
    else if (index === self % receiverCount(setup))
      port.on("message", (messages: VerifiedMessage[]) => read(messages.map(readVerified)));
  }

  function pause(ms: number): void {
    // A call that is under way must not look hung meanwhile.
    const call = counters.get("appCall");
    counters.set("appCall", 0);
    shared.sleep(ms);
    counters.set("appCall", call);
  }

  function serve(port: MessagePort): void {
    const modules = Promise.all([import("../../server/node-service.js"), import("../../harness/local-tx-reporter.js")]);
    clock.when(modules, ([{ NodeService }, { LocalTxReporter }]) => {
      service = new NodeService(validator.served, port, new LocalTxReporter(clock, tell));
    });
  }

  handle = (message) => {
    if (message.type === "link") {
      sender.connect(message.receiver, message.port);
      listen(message.receiver, message.port);
    } else if (message.type === "pause") pause(message.ms);
    else if (message.type === "serve") serve(message.port);
    else if (message.type !== "verified") {
      if (message.type === "start") {
        if (life === 0 && plan.scenario.warmup > 0) clock.after(plan.scenario.warmup, () => profiler.begin());
        else profiler.begin();
        const ports = unread ?? [];
        unread = undefined;
        for (const [index, port] of ports) listen(index, port);
      }
      validator.obey(message);
      if (!unread) for (const batch of undelivered.splice(0)) read(batch);
    }
  };
  for (const message of early) handle(message);
  validator.announce();
}

/** What a real network adds to a validator's environment. */
function linkedBy({ memory, standalone }: Peering, { scenario }: Plan): Partial<Environment> {
  const gauges = new LinkGauges(memory);
  const steps = 1 + PROTOCOLS[scenario.protocol].votes.length;
  return {
    hasBacklog: (peer, upToBytes) => gauges.hasBacklog(peer, upToBytes),
    timing: standalone && adaptiveTiming(scenario, steps, () => gauges.delayMs),
    signsFrom: standalone?.signsFrom,
  };
}

async function openDisk({ storage }: Setup, self: NodeId): Promise<DiskStore | undefined> {
  const log = storage?.logs[self];
  if (log === undefined) return undefined;
  const { DiskStore } = await import("../../store/disk.js");
  return new DiskStore(log, storage?.syncedBytes[self]);
}
