import type { GuardedApp } from "../app/guard.js";
import type { Sign } from "../crypto/backend.js";
import { messageSigner } from "../wire/signing.js";
import { BlockBuilder, type BlockBuilderOptions } from "./block-builder.js";
import { Chain, type ChainOptions } from "./chain.js";
import { Mempool } from "./mempool/mempool.js";
import type { ReplicaOptions } from "./options.js";
import { Replica } from "./replica.js";
import { SnapshotKeeper, type SnapshotKeeperOptions } from "./sync/snapshot-keeper.js";
import type { SnapshotSettings } from "./sync/snapshot-schedule.js";

export interface ReplicaParts
  extends Omit<ReplicaOptions, "sign" | "chain" | "mempool" | "builder" | "snapshots">,
    SnapshotSettings {
  readonly identifyApp?: SnapshotKeeperOptions["identifyApp"];
  readonly chainId: string;
  readonly sign: Sign;
  readonly app: GuardedApp;
  readonly blockBytes?: BlockBuilderOptions["blockBytes"];
  readonly firstFormat?: ChainOptions["firstFormat"];
  readonly verifyTxs?: ChainOptions["verifyTxs"];
  readonly sliceTxs?: ChainOptions["sliceTxs"];
  readonly fullBlock?: BlockBuilderOptions["fullBlock"];
}

/** One whole validator, from an application, a store and a transport. Give its `receive` to an `Inbox`. */
export function assembleReplica(parts: ReplicaParts): { replica: Replica; chain: Chain } {
  const { self, committee, app, hash, clock, timing, observer, blockTxs, blockBytes, fullBlock } = parts;
  const { firstFormat = 2, verifyTxs, sliceTxs } = parts;
  const now = () => clock.now();
  const chain = new Chain({ app, hash, firstFormat, verifyTxs, sliceTxs });
  const mempool = new Mempool({
    labels: chain.labels,
    hash,
    nodes: committee.powers.length,
    mempoolSize: parts.mempoolSize,
    txTimeoutMs: parts.txTimeoutMs,
    timeoutProposeMs: timing.timeoutPropose,
    now,
    wantsTxsAgain: () => observer.wantsTxsAgain(),
  });
  const builder = new BlockBuilder({
    self,
    chain,
    app,
    mempool,
    blockTxs,
    blockBytes,
    fullBlock,
    timing,
    observer,
    now,
    passedOver: (txs, fault) => replica.passedOver(txs, fault),
  });
  const sign = messageSigner(parts.chainId, parts.sign);
  const snapshots = new SnapshotKeeper({ ...parts, chain });
  const replica: Replica = new Replica({ ...parts, sign, chain, mempool, builder, snapshots });
  return { replica, chain };
}
