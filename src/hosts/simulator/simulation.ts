import { BUILT_IN_APPS } from "../../app/modules.js";
import { Random } from "../../base/random.js";
import { PROTOCOLS } from "../../consensus/protocols.js";
import type { NodeId, Protocol } from "../../consensus/types.js";
import { Coordinator } from "../../coordinator/coordinator.js";
import type { Host, Listener } from "../../coordinator/host.js";
import { type Ending, type Summary, summarise } from "../../coordinator/measure/summary.js";
import type { Violation } from "../../coordinator/result.js";
import type { Sign } from "../../crypto/backend.js";
import type { KeyPair } from "../../crypto/key-pair.js";
import type { Route } from "../../faults/links.js";
import { ClientLoad } from "../../harness/app-load.js";
import { ArrivalSampler } from "../../harness/arrival-sampler.js";
import type { Command } from "../../harness/control.js";
import { needsStore, type Plan, windowBytes } from "../../harness/plan.js";
import { SharedCounters } from "../../harness/shared-counters.js";
import { type Environment, Validator } from "../../harness/validator.js";
import { type Committee, createCommittee } from "../../replica/committee.js";
import { Inbox } from "../../replica/inbox/inbox.js";
import { holdMs } from "../../replica/timing.js";
import { schedulesClient, submitsText } from "../../scenario/faults.js";
import { MemoryStore } from "../../store/memory.js";
import { Codec, type FrameFault } from "../../wire/codec.js";
import type { WireMessage } from "../../wire/messages.js";
import { SimulatedDisk } from "./disk.js";
import { CUT_SHORT, InterimSchedule } from "./interim.js";
import { Monitors } from "./monitors.js";
import { SimulatedSignatures } from "./signatures.js";
import { IDEAL_DELAY_MS, Processor, Timeline } from "./time.js";
import { twinIsLinked } from "./twins.js";
import { TxMonitor } from "./tx-monitor.js";

/** Seams for tests, which plant bugs and script the network through them. */
export interface Tampering {
  readonly protocol?: Protocol;
  readonly environment?: (env: Environment) => Environment;
  /** Return false to lose the message. */
  readonly deliver?: (from: NodeId, to: NodeId, message: WireMessage | FrameFault, nowMs: number) => boolean;
}

export interface SimulationOptions extends Tampering {
  readonly shared?: SharedCounters;
  readonly listener?: Omit<Listener, "finished">;
  /** Is given, a few times a second, the result to report should the run be cut short. */
  readonly interim?: (summary: Summary) => void;
}

interface SimulatedNode {
  readonly copy: number;
  readonly processor: Processor;
  booted?: { readonly validator: Validator; readonly inbox: Inbox };
}

interface SentFrame {
  readonly message: WireMessage | FrameFault;
  readonly bytes: number;
  readonly sentMs: number;
}

/** Runs a plan in virtual time, on the calling thread. */
export async function runSimulation(
  plan: Plan,
  keys: readonly KeyPair[],
  options: SimulationOptions = {},
): Promise<Summary> {
  const signatures = await SimulatedSignatures.load(plan, keys, !BUILT_IN_APPS.has(plan.scenario.app));
  return new Simulation(plan, signatures, options).run();
}

class Simulation implements Host {
  readonly shared: SharedCounters;
  readonly signTx: Sign | undefined;
  appLoad: ClientLoad | undefined;
  private readonly timeline = new Timeline();
  readonly clock = new Processor(this.timeline);
  private readonly committee: Committee;
  private readonly coordinator: Coordinator;
  private readonly codec: Codec;
  private readonly sampler: ArrivalSampler;
  private readonly monitors: Monitors;
  private readonly txMonitor: TxMonitor | undefined;
  /** What runs under each node id: two copies for twins, and none for a crashed node. */
  private readonly running: SimulatedNode[][] = [];
  private readonly disks = new Map<string, SimulatedDisk>();
  private readonly random: Random;
  private readonly interimSchedule = new InterimSchedule();
  private lives = 0;
  private finished = false;

  constructor(
    private readonly plan: Plan,
    private readonly signatures: SimulatedSignatures,
    private readonly options: SimulationOptions,
  ) {
    const { protocol, powers, maxFaulty, nodes, byzantine, app, txSize } = plan.scenario;
    this.shared = options.shared ?? SharedCounters.create(nodes);
    this.signTx = signatures.txSigner(this.shared.coordinator);
    this.committee = createCommittee(options.protocol ?? PROTOCOLS[protocol], powers, maxFaulty);
    this.codec = new Codec(plan.chainId, plan.scenario.nodes);
    this.random = new Random(plan.scenario.seed, "client");
    this.sampler = new ArrivalSampler(this.shared);
    const finished = () => {
      this.finished = true;
    };
    const violated = (violation: Violation) => this.coordinator.violated(violation);
    // A user's application may put copies in its blocks on purpose.
    const distinctTxs = schedulesClient(plan.scenario) && !submitsText(plan.scenario);
    const txMonitor = distinctTxs && BUILT_IN_APPS.has(app) ? new TxMonitor(txSize, violated) : undefined;
    const acknowledged = txMonitor?.acknowledged.bind(txMonitor);
    this.txMonitor = txMonitor;
    this.coordinator = new Coordinator(plan, this, { ...options.listener, acknowledged, finished });
    this.monitors = new Monitors(this.committee, Object.keys(byzantine).map(Number), violated);
  }

  async run(): Promise<Summary> {
    const { plan, clock, signTx: sign } = this;
    this.sendInterim();
    this.appLoad = await ClientLoad.open({ plan, clock, counters: this.shared.coordinator, sign });
    for (const node of this.plan.scenario.powers.keys()) this.restart(node, () => 0);
    let interrupted = false;
    await this.timeline.run(() => {
      if (!interrupted && this.shared.interrupted) {
        interrupted = true;
        this.coordinator.interrupt();
      }
      this.sendInterim();
      return this.finished;
    });
    return summarise(this.coordinator, this.shared.totals(), this.sampler.all(), this.notes());
  }

  private sendInterim(): void {
    const { shutdown, running, states } = this.coordinator;
    const violation = shutdown?.violation ?? null;
    if (!this.options.interim || !this.interimSchedule.isDue(violation)) return;
    // Nodes report in batches, so the rates hold only up to the last decision that has been reported.
    const reported = running?.metrics.tallyOf(states.slowest());
    const ending: Ending = {
      outcome: violation ? "violation" : "interrupted",
      reason: violation?.message ?? CUT_SHORT,
      violation,
      atMs: reported?.heights ? reported.lastMs : this.timeline.nowMs,
      lastCommit: undefined,
    };
    this.options.interim(summarise(this.coordinator, this.shared.totals(), this.sampler.all(), this.notes(), ending));
  }

  randomBytes(length: number): Uint8Array {
    return this.random.bytes(length);
  }

  send(node: NodeId, command: Command): void {
    for (const simulated of this.running[node] ?? []) {
      // The end of the run does not wait for a pause.
      if (command.type === "stop") simulated.processor.pausedUntilMs = 0;
      this.timeline.at(0, () => simulated.processor.run(() => simulated.booted?.validator.obey(command)));
    }
  }

  crash(node: NodeId): void {
    for (const { processor, copy } of this.running[node] ?? []) {
      processor.alive = false;
      this.disks.get(`${node}/${copy}`)?.crash();
    }
    this.running[node] = [];
  }

  restart(node: NodeId, reportedHeight: () => number): void {
    const copies = this.plan.scenario.byzantine[node] === "twins" ? [0, 1] : [0];
    const running = copies.map((copy) => ({ copy, processor: new Processor(this.timeline) }));
    this.running[node] = running;
    // The boot is queued, so that it comes after any reports from before the crash.
    for (const simulated of running.toReversed())
      simulated.processor.after(0, () => this.boot(node, simulated, reportedHeight()));
  }

  pause(node: NodeId, ms: number): void {
    for (const { processor } of this.running[node] ?? [])
      processor.pausedUntilMs = Math.max(processor.pausedUntilMs, this.timeline.nowMs) + ms;
  }

  private boot(self: NodeId, simulated: SimulatedNode, reportedHeight: number): void {
    const { plan, timeline, committee } = this;
    const { processor: clock, copy } = simulated;
    const counters = this.shared.thread(self);
    const position = { height: 0, round: 0 };
    const framesHeard = plan.scenario.earlyTimeouts ? new Int32Array(plan.scenario.nodes) : undefined;
    const { checks, ...crypto } = this.signatures.forNode(self, clock, counters);
    const correct = !(self in plan.scenario.byzantine);
    const store = this.storeFor(`${self}/${copy}`);
    const env: Environment = {
      plan,
      self,
      clock,
      counters,
      position,
      framesHeard,
      ...crypto,
      life: this.lives++,
      committee: correct ? { ...committee, protocol: this.monitors.watched(self, position) } : committee,
      store: correct ? (this.txMonitor?.watched(store) ?? store) : store,
      idealDelayMs: IDEAL_DELAY_MS,
      carry: (frame, route) => this.carry(self, simulated, frame, route),
      report: (report) => void (copy === 0 && timeline.at(0, () => this.hear(self, simulated, report))),
    };
    // Twins must differ, or they would build the same blocks.
    if (copy === 1) clock.charge(0.001);
    timeline.when(Validator.boot(this.options.environment?.(env) ?? env, reportedHeight), (validator) => {
      const inbox = new Inbox({
        self,
        committee,
        position,
        framesHeard,
        checks,
        clock,
        holdMs: holdMs(plan.scenario),
        deliver: (batch) => validator.receive(batch),
        dropped: (reason) => counters.add(reason),
      });
      simulated.booted = { validator, inbox };
      validator.announce();
    });
  }

  private hear(node: NodeId, simulated: SimulatedNode, report: Parameters<Coordinator["report"]>[1]): void {
    if (report.type !== "ready" || simulated.processor.alive) this.coordinator.report(node, report);
  }

  private storeFor(name: string): Environment["store"] {
    const { scenario } = this.plan;
    if (!needsStore(this.plan) && !scenario.dataDir) return new MemoryStore(windowBytes(scenario));
    const disk = this.disks.get(name) ?? new SimulatedDisk(scenario.dataDir ? Infinity : windowBytes(scenario));
    this.disks.set(name, disk);
    return disk;
  }

  /** Decodes once for all receivers, and makes one event of those that it reaches at the same time. */
  private carry(from: NodeId, sender: SimulatedNode, frame: Uint8Array, { to, atMs, sentMs }: Route): void {
    if (to.length === 0) return;
    const sent = { message: this.codec.decode(Buffer.from(frame)), bytes: frame.length, sentMs };
    if (!(from in this.plan.scenario.byzantine)) this.monitors.sent(from, sent.message);
    for (let start = 0, end = 1; start < to.length; start = end++) {
      while (atMs[end] === atMs[start]) end++;
      const [first, last] = [start, end];
      this.timeline.at(atMs[start] ?? 0, () => {
        for (let index = first; index < last; index++) this.arrive(from, sender, to[index] ?? 0, sent);
      });
    }
  }

  private arrive(from: NodeId, sender: SimulatedNode, to: NodeId, { message, bytes, sentMs }: SentFrame): void {
    const { scenario } = this.plan;
    const { nowMs } = this.timeline;
    if (this.options.deliver?.(from, to, message, nowMs) === false) return;
    const fromTwin = scenario.byzantine[from] === "twins";
    const running = this.running[to] ?? [];
    for (const { processor, booted, copy } of running) {
      if (fromTwin && (running.length > 1 ? copy !== sender.copy : !twinIsLinked(scenario, sender.copy, to, sentMs)))
        continue;
      if (!fromTwin && running.length > 1 && !twinIsLinked(scenario, copy, from, sentMs)) continue;
      this.sampler.arrived(from, to, message, sentMs, nowMs);
      processor.run(() => booted?.inbox.receive(from, message, bytes));
    }
  }

  private notes(): string[] {
    const { signatures, signCost = 0, verifyCost = 0, delay, regions, dataDir } = this.plan.scenario;
    const cost =
      signCost + verifyCost > 0 ? `cost ${signCost} ms to make and ${verifyCost} ms to verify` : "take no time";
    const notes = [`Simulated: times are virtual, and signatures are ${signatures} and ${cost}.`];
    if (delay === 0 && !regions) notes.push(`A simulated link with no delay takes ${IDEAL_DELAY_MS} ms.`);
    if (dataDir) notes.push("The disks are simulated too: dataDir was neither read nor written.");
    return notes;
  }
}
