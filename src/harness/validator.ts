import { randomBytes } from "node:crypto";
import { APP_METHODS, GuardedApp } from "../app/guard.js";
import { identityOf } from "../app/identity.js";
import { BUILT_IN_APPS, createApplication, loadModule } from "../app/modules.js";
import type { VerifyTxs } from "../app/validation.js";
import type { Awaitable } from "../base/awaitable.js";
import type { Clock } from "../base/clock.js";
import { LIMITS } from "../base/limits.js";
import { Random } from "../base/random.js";
import type { NodeId } from "../consensus/types.js";
import type { Hash, Sign } from "../crypto/backend.js";
import { SLICE_SIGNATURES } from "../crypto/backends.js";
import { Links, type Route } from "../faults/links.js";
import type { Behaviour } from "../faults/strategy.js";
import { Uplink } from "../faults/uplink.js";
import { assembleReplica } from "../replica/assemble.js";
import type { Chain } from "../replica/chain.js";
import type { Committee } from "../replica/committee.js";
import type { Delivery } from "../replica/inbox/inbox.js";
import type { Decision, FramesHeard, Position, Priority, Transport } from "../replica/interfaces.js";
import type { Replica } from "../replica/replica.js";
import type { Timing } from "../replica/timing.js";
import type { ServedNode } from "../server/node-service.js";
import type { Store } from "../store/store.js";
import { Block } from "../wire/block.js";
import { Bundle } from "../wire/bundle.js";
import { Codec } from "../wire/codec.js";
import { packTxs, unpackTxs } from "../wire/packed.js";
import { messageSigner } from "../wire/signing.js";
import { ProposerLoad } from "./app-load.js";
import type { Command, Report } from "./control.js";
import { LoadPosition } from "./load-position.js";
import { appStartMs, correctNodes, hasClient, mostBlockBytes, type Plan } from "./plan.js";
import { Reporter } from "./reporter.js";
import type { ThreadCounters } from "./shared-counters.js";
import { fullBlocks } from "./tx-generator.js";

/** What a host gives one validator. */
export interface Environment {
  readonly plan: Plan;
  readonly self: NodeId;
  /** Differs at each start of this node, so that it does not draw the same losses again. */
  readonly life: number;
  readonly committee: Committee;
  readonly clock: Clock;
  readonly store: Store;
  readonly counters: ThreadCounters;
  readonly position: Position;
  /** Present under `earlyTimeouts`, and shared with the node's inbox. */
  readonly framesHeard: FramesHeard | undefined;
  readonly idealDelayMs: number;
  readonly hash: Hash;
  readonly sign: Sign;
  /** Present under `signedTxs`. */
  readonly signTx: Sign | undefined;
  /** Checks the signatures of transactions under `signedTxs`. */
  verifyTxs(txs: readonly Uint8Array[]): Awaitable<boolean[]>;
  /** Checks signatures for the application, whose signatures are real even where the protocol's are modelled. */
  verifyForApp(txs: readonly Uint8Array[]): Awaitable<boolean[]>;
  /** `frame` is valid only until the current turn ends. */
  carry(frame: Uint8Array, route: Route, priority: Priority): void;
  /** Present where frames go over a real network, whose backlog counts beside the emulated one. */
  readonly hasBacklog?: Transport["hasBacklog"] | undefined;
  /** Takes the place of the scenario's timeouts. */
  readonly timing?: Timing | undefined;
  /** Present where the store may not be the one that the key has always had. */
  readonly signsFrom?: number | undefined;
  report(report: Report): void;
}

/** One node, the same in every host: a replica with its application, its links and, if it is Byzantine, its strategy. */
export class Validator {
  private readonly links: Links;
  private readonly reporter: Reporter;
  private lastHeight = 0;
  private readonly loadPosition = new LoadPosition();
  /** Present if the application makes the load, and there is no client. */
  private load: ProposerLoad | undefined;
  // `boot` sets these before anyone else has the object.
  private behaviour!: Behaviour;
  private app!: GuardedApp;
  private chain!: Chain;
  private replica!: Replica;

  private constructor(private readonly env: Environment) {
    const { plan, self, life, clock, store, counters, idealDelayMs, report } = env;
    const { scenario, placement } = plan;
    const random = new Random(scenario.seed, "links", self, life);
    this.links = new Links({ self, nodes: scenario.nodes, settings: scenario, placement, random, idealDelayMs });
    this.reporter = new Reporter({
      clock,
      store,
      counters,
      report,
      urgent: (decision) =>
        decision.decidedMs !== null && (isAwaited(decision, plan) || decision.height === this.lastHeight),
    });
  }

  /** Replays the store into a new application, and reports `ready`. It sends nothing until told to start. */
  static async boot(env: Environment, reportedHeight: number): Promise<Validator> {
    const validator = new Validator(env);
    await validator.assemble();
    await validator.replica.recover(reportedHeight);
    validator.reporter.flush();
    return validator;
  }

  /** Call once the node's inbox can deliver. */
  announce(): void {
    const { height, id, stateHash, labelCount } = this.chain.head;
    this.env.report({
      type: "ready",
      head: { height, id, stateHash, labelCount },
      checksTxs: this.app.checksTxs,
      generates: this.loadPosition.inUse,
      nextIndex: this.loadPosition.next,
    });
  }

  get served(): ServedNode {
    const { replica, chain, app, env } = this;
    return { replica, chain, app, store: env.store };
  }

  receive(batch: readonly Delivery[]): void {
    const { received } = this.behaviour;
    if (received) for (const message of batch) received(message);
    this.replica.receive(batch);
  }

  obey(command: Command): void {
    const { replica, chain, env } = this;
    switch (command.type) {
      case "start":
        this.lastHeight = command.lastHeight;
        replica.start(command.lastHeight);
        this.behaviour.start?.();
        break;
      case "peersAreAt":
        replica.peersAreAt(command.height);
        break;
      case "network":
        this.links.update(command.network);
        break;
      case "txs": {
        const bundles = unpackTxs(command.bundles).flatMap((bytes) => Bundle.parse(bytes) ?? []);
        const message = { bundles, withdrawals: unpackTxs(command.withdrawals) };
        this.behaviour.receivedTxs?.(message);
        replica.addTxs(message);
        break;
      }
      case "check":
        this.answer(chain.check(unpackTxs(command.txs)), (reasons) => ({
          type: "checked",
          request: command.request,
          reasons,
        }));
        break;
      case "query":
        this.answer(this.app.query(command.query, chain.head.height), (result) => ({
          type: "answered",
          request: command.request,
          result,
        }));
        break;
      case "blockTxs": {
        const commit = env.store.commit(command.height);
        const txs = commit && Block.parse(commit.block)?.txs();
        const result = txs ? { answer: packTxs(txs) } : { error: `block ${command.height} is no longer stored` };
        env.report({ type: "answered", request: command.request, result });
        break;
      }
      case "stop":
        replica.stop(() => {
          this.reporter.flush();
          env.report({ type: "stopped", atMs: env.clock.now(), lastCommit: this.lastCommit() });
        });
        break;
      default:
        command satisfies never;
    }
  }

  private answer<T>(value: Awaitable<T>, toReport: (value: T) => Report): void {
    if (value instanceof Promise) this.env.clock.when(value, (settled) => this.env.report(toReport(settled)));
    else this.env.report(toReport(value));
  }

  /** The commit is copied, because posting a view would take its whole buffer across threads. */
  private lastCommit() {
    const commit = this.env.store.commit(this.env.store.latest);
    return (
      commit && { ...commit, block: new Uint8Array(commit.block), certificate: new Uint8Array(commit.certificate) }
    );
  }

  private async assemble(): Promise<void> {
    const { env, reporter: observer } = this;
    const { plan, self, clock, store, position, hash } = env;
    const { scenario } = plan;
    const sign = messageSigner(plan.chainId, env.sign);
    const codec = new Codec(plan.chainId, scenario.nodes);
    const uplink = new Uplink(this.links, clock, (frame, route, priority) => env.carry(frame, route, priority));
    const sendFrame = (to: readonly NodeId[], frame: Uint8Array, priority: Priority = "consensus") => {
      env.counters.add("sent", to.length);
      env.counters.add("bytes", to.length * frame.length);
      uplink.send(to, frame, priority);
    };
    const transport: Transport = {
      send(to, message, priority) {
        if (to.length > 0) sendFrame(to, codec.encode(message), priority);
      },
    };

    this.app = await this.startApp();
    const blockBytes = mostBlockBytes(plan, this.loadPosition.inUse);
    this.behaviour = {};
    const strategy = scenario.byzantine[self];
    if (strategy) {
      const { STRATEGIES } = await import("../faults/strategies.js");
      const colluders = Object.keys(scenario.byzantine)
        .map(Number)
        .filter((node) => node !== self);
      const random = new Random(scenario.seed, "strategy", self, env.life);
      const tools = { position, clock, random, sign, hash, codec, transport, sendFrame };
      this.behaviour = STRATEGIES[strategy]({
        self,
        committee: env.committee,
        correct: correctNodes(scenario),
        colluders,
        blockTxs: scenario.blockTxs,
        blockBytes: blockBytes ?? LIMITS.blockBytes,
        uplinkFreeMs: () => this.links.uplinkFreeMs,
        ...tools,
      });
    }
    const { send = transport.send, createCore = env.committee.protocol.createCore } = this.behaviour;
    const committee = { ...env.committee, protocol: { ...env.committee.protocol, createCore } };

    const { replica, chain } = assembleReplica({
      self,
      chainId: plan.chainId,
      committee,
      timing: env.timing ?? scenario,
      clock,
      store,
      position,
      observer,
      transport: {
        send,
        hasBacklog: (peer, bytes) => uplink.hasBacklog(peer, bytes) || env.hasBacklog?.(peer, bytes) === true,
      },
      signsFrom: env.signsFrom,
      emptyBlocks: scenario.emptyBlocks,
      editBlock: this.behaviour.editBlock,
      sign: env.sign,
      hash,
      app: this.app,
      identifyApp: () => identityOf(scenario, hash),
      snapshotEvery: scenario.snapshotEvery,
      retainBlocks: scenario.retainBlocks,
      pipeline: scenario.pipeline,
      framesHeard: env.framesHeard,
      firstFormat: plan.firstFormat,
      mempoolSize: scenario.mempoolSize,
      txTimeoutMs: scenario.txTimeout,
      // In a run, all load is the coordinator's, and a faulty peer's own must not pass for it.
      randomBytes: plan.purpose === "cluster" ? randomBytes : undefined,
      blockTxs: scenario.blockTxs,
      blockBytes,
      verifyTxs: scenario.signedTxs ? env.verifyTxs : undefined,
      sliceTxs: SLICE_SIGNATURES[scenario.crypto],
      fullBlock: hasClient(plan)
        ? undefined
        : (this.load?.block.bind(this.load) ?? fullBlocks(plan, self, env.signTx, clock)),
    });
    this.replica = replica;
    this.chain = chain;
  }

  private startApp(): Promise<GuardedApp> {
    const { plan, self, clock, counters, hash, signTx, verifyForApp } = this.env;
    const { app, appOptions } = plan.scenario;
    const hashData = (data: Uint8Array | string) => hash(typeof data === "string" ? Buffer.from(data) : data);
    const create = async (untimed: (verify: VerifyTxs) => VerifyTxs) => {
      const module = await loadModule(app, plan.compiledApp);
      this.loadPosition.inUse = module.generate !== undefined;
      if (module.generate && !hasClient(plan))
        this.load = new ProposerLoad(module.generate, this.loadPosition, {
          plan,
          node: self,
          clock,
          counters,
          sign: signTx,
        });
      const options = structuredClone(appOptions);
      return createApplication(app, module, { node: self, options, hash: hashData, verify: untimed(verifyForApp) });
    };
    return GuardedApp.start(create, {
      node: self,
      timeoutMs: plan.scenario.appTimeout,
      startMs: appStartMs(plan.scenario),
      hash,
      waitingOn(call) {
        counters.set("appCall", call?.serial ?? 0);
        counters.set("appHeight", call?.height ?? 0);
        counters.set("appMethod", call ? APP_METHODS.indexOf(call.method) : 0);
      },
      warn: (message) => this.reporter.warn(message),
      follower: this.loadPosition,
      isBuiltIn: BUILT_IN_APPS.has(app),
    });
  }
}

/** A standing cluster's clients wait for its blocks, but not for each of a stream of empty ones. */
function isAwaited({ txCount }: Decision, { purpose, scenario }: Plan): boolean {
  return purpose === "cluster" && (txCount > 0 || !scenario.emptyBlocks);
}
