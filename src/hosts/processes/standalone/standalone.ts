import { endThread } from "../../../base/errors.js";
import { CHAIN_IS_FULL, LIMITS } from "../../../base/limits.js";
import { clockOrigin } from "../../../base/real-clock.js";
import { PROTOCOLS } from "../../../consensus/protocols.js";
import { watchApplication } from "../../../coordinator/supervisor.js";
import type { Report } from "../../../harness/control.js";
import { createCommittee } from "../../../replica/committee.js";
import type { Listening } from "../../../server/listen-options.js";
import type { DataDirectory } from "../../../store/directory.js";
import { logPath } from "../../../store/disk.js";
import { replaceFile } from "../../../store/files.js";
import { ServerHost } from "../../threads/server-host.js";
import { genesisHash } from "../home/genesis.js";
import type { Home } from "../home/home.js";
import { LocalNode } from "../local-node.js";
import type { FromNetwork } from "../network-messages.js";
import { cannotListenForPeers, cannotServe } from "./mends.js";
import type { NodeLog } from "./node-log.js";
import { OwnView } from "./own-view.js";
import { PeerReports } from "./peer-reports.js";

/**
 * One validator with no coordinator, as `start` runs it. It must have the process to itself: a failure in any of its
 * threads ends up as an uncaught exception on this one.
 */
export class Standalone {
  private readonly node: LocalNode;
  private readonly view: OwnView;
  private readonly server: ServerHost;
  private readonly peers: PeerReports;
  private state: "booting" | "running" | "stopping" = "booting";
  /** The last height that the replica was told its peers are at. */
  private peersHeight = Infinity;
  private hasQuorum = false;
  private readonly awaited = new Map<Report["type"], (report: Report) => void>();

  constructor(
    private readonly home: Home,
    private readonly store: DataDirectory,
    private readonly log: NodeLog,
  ) {
    const { self, keys, plan, config } = home;
    const { protocol, powers, maxFaulty } = plan.scenario;
    const { syncedBytes, signsFrom = 0 } = store.manifest;
    const hosts = powers.map((_, peer) => config.peers.get(peer)?.host ?? "");
    const peering = {
      self,
      keys,
      listen: { host: config.peerListen, port: config.peerPort },
      genesis: genesisHash(home.genesis),
      standalone: { signsFrom, hosts, dashboardPort: config.dashboardPort },
    };
    const storage = { logs: { [self]: logPath(store.path, self) }, temporary: false, syncedBytes };
    this.node = new LocalNode(
      { plan, peering, storage, clockOriginMs: clockOrigin(), profiling: {} },
      { report: (report) => this.report(report), network: (message) => this.hearNetwork(message) },
    );
    this.peers = new PeerReports(self, createCommittee(PROTOCOLS[protocol], powers, maxFaulty));
    this.view = new OwnView(self, this.node);
    const { setup, host } = this.node;
    this.server = new ServerHost({ setup, host, calls: this.view.calls, upNodes: () => [self] });
  }

  /** Resolves once the store is replayed, and every port is open. */
  async start(): Promise<Listening> {
    const { home, store, node } = this;
    watchApplication(home.plan, node.host.shared, endThread);
    node.host.launch();
    await this.next("ready");
    if (store.manifestUpdate) replaceFile(store.manifestUpdate);
    store.accept();
    node.host.send(home.self, { type: "start", lastHeight: LIMITS.lastHeight });
    this.state = "running";
    for (const [peer, address] of home.config.peers) node.setAddress(peer, address);
    this.signOnceInformed();
    if (this.height >= LIMITS.lastHeight) this.log.lines.error(CHAIN_IS_FULL);
    if ((store.manifest.signsFrom ?? 0) > this.height + 1 && this.peers.needThisNode) {
      this.log.lines.warn(
        "the other validators are no quorum, so no new block is decided below the height given to --sign-from. If the chain has not reached it, move data/ away and give the chain's next height",
      );
    }
    return new Promise((resolve, reject) => {
      this.server.listen(home.server, (result) => {
        if ("answer" in result) resolve(result.answer as Listening);
        else reject("badInput" in result ? cannotServe(home, result.badInput) : new Error(result.error));
      });
    });
  }

  /** Resolves with the length of the log, once all of it is on disk and the index is closed. */
  async stop(): Promise<Readonly<Record<number, number>>> {
    const { home, node } = this;
    this.state = "stopping";
    node.host.send(home.self, { type: "stop" });
    await this.next("stopped");
    await this.server.close();
    node.closeOutput();
    this.log.flush();
    return node.host.logBytes;
  }

  get isBooting(): boolean {
    return this.state === "booting";
  }

  /** The last height that it has decided. */
  get height(): number {
    return this.node.host.shared.position(this.home.self).height - 1;
  }

  private next(type: Report["type"]): Promise<Report> {
    return new Promise((resolve) => this.awaited.set(type, resolve));
  }

  private report(report: Report): void {
    const { self } = this.home;
    if (report.type === "decidedInvalid") {
      throw new Error(
        `block ${report.id} was decided at height ${report.height}, but node ${self} finds it invalid: ${report.reason}. Every validator must run the same application, and it must be deterministic`,
      );
    }
    if (report.type === "decided") {
      this.server.nodeDecided(self, report.decisions);
      const { signsFrom } = this.store.manifest;
      if (this.state === "running" && report.decisions.some(({ height }) => height + 1 === signsFrom))
        this.log.lines.info({ signsFrom }, "votes again");
      if (this.state === "running" && report.decisions.at(-1)?.height === LIMITS.lastHeight)
        this.log.lines.error(CHAIN_IS_FULL);
    }
    this.log.report(report);
    this.view.report(report);
    this.awaited.get(report.type)?.(report);
  }

  private hearNetwork(message: FromNetwork): void {
    const { node, peers } = this;
    if (message.type === "cannotListen") throw cannotListenForPeers(this.home, message.reason);
    if (message.type === "libraryError") this.log.report({ type: "warning", message: `libp2p: ${message.reason}` });
    if (message.type === "libraryError" || message.type === "listening" || this.state === "stopping") return;
    if (message.type === "disconnected") peers.forget(message.peer);
    if (message.type !== "heard") {
      this.log.network(message);
      this.logQuorum();
      return;
    }
    const { peer, position, roundTripMs } = message;
    peers.heard(peer, position, roundTripMs);
    node.gauges.delayMs = peers.delayMs;
    // The server says from this whether the node is catching up, which one faulty peer must not decide.
    const height = Math.min(position.height, Math.max(peers.height, this.height + 1));
    Object.assign(node.host.shared.position(peer), { height, round: position.round });
    this.signOnceInformed();
  }

  /**
   * A node that is behind first catches up, and so learns of any votes of its own that its store has lost. The height can
   * still fall, since a peer may have crashed before it had stored the one that it reported.
   */
  private signOnceInformed(): void {
    const { peers } = this;
    if (this.state !== "running") return;
    this.logQuorum();
    if (!peers.makeQuorum || peers.height >= this.peersHeight) return;
    this.peersHeight = peers.height;
    this.node.host.send(this.home.self, { type: "peersAreAt", height: peers.height });
  }

  private logQuorum(): void {
    const { peers, height } = this;
    if (this.state !== "running" || peers.makeQuorum === this.hasQuorum) return;
    this.hasQuorum = peers.makeQuorum;
    const caughtUp = Math.min(peers.height, this.peersHeight);
    this.log.quorum(this.hasQuorum, height, Math.max(caughtUp, height + 1, this.store.manifest.signsFrom ?? 0));
  }
}
