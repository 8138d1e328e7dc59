import type { NodeId } from "../../consensus/types.js";
import type { Backend, Sign } from "../../crypto/backend.js";
import { chooseBackend, loadBackend } from "../../crypto/backends.js";
import type { KeyPair } from "../../crypto/key-pair.js";
import { verifyTxs } from "../../crypto/signed-tx.js";
import { loadSealer } from "../../harness/load-keys.js";
import type { Plan } from "../../harness/plan.js";
import { once } from "../../harness/shared-checks.js";
import type { ThreadCounters } from "../../harness/shared-counters.js";
import type { Environment } from "../../harness/validator.js";
import { type Authenticator, createAuthenticator } from "../../replica/inbox/authenticator.js";
import type { Signed } from "../../wire/messages.js";
import { modelled, modelledKey } from "./modelled.js";
import type { Processor } from "./time.js";

type NodeCrypto = Pick<Environment, "hash" | "sign" | "signTx" | "verifyTxs" | "verifyForApp"> & {
  checks: Authenticator;
};

/** The cluster's signatures, modelled or real. Each is counted, and charged to the machine that makes or checks it. */
export class SimulatedSignatures {
  private readonly checks: Authenticator;
  private readonly seal: Sign | undefined;
  private readonly verifiedMessages = new WeakSet<Signed>();

  private constructor(
    private readonly plan: Plan,
    private readonly keys: readonly KeyPair[],
    private readonly backend: Backend,
    private readonly realBackend: Backend | undefined,
  ) {
    const publicKeys = keys.map(({ publicKey }) => publicKey);
    // Every node is handed the same bytes, and hashing takes no virtual time, so it is done once.
    this.checks = createAuthenticator(plan.chainId, publicKeys, { ...backend, hash: once(backend.hash) });
    this.seal = plan.loadKeys ? loadSealer(backend, plan.loadKeys) : undefined;
  }

  static async load(plan: Plan, keys: readonly KeyPair[], usersApp: boolean): Promise<SimulatedSignatures> {
    const { signatures, crypto, powers } = plan.scenario;
    const real = signatures === "real" || usersApp ? await loadBackend(await chooseBackend(crypto)) : undefined;
    if (real && signatures === "real") return new SimulatedSignatures(plan, keys, real, real);
    const modelledKeys = powers.map((_, node) => ({ publicKey: modelledKey(node), secretKey: modelledKey(node) }));
    return new SimulatedSignatures(plan, modelledKeys, modelled, real);
  }

  txSigner(counters: ThreadCounters): Sign | undefined {
    const { seal } = this;
    if (!seal) return undefined;
    // The load comes from users, so it costs a validator no time.
    return (payload) => {
      counters.add("signed");
      counters.add("txSigned");
      return seal(payload);
    };
  }

  forNode(node: NodeId, processor: Processor, counters: ThreadCounters): NodeCrypto {
    const { signCost = 0, verifyCost = 0, verify: mode } = this.plan.scenario;
    const keys = this.keys[node];
    if (!keys) throw new RangeError(`there is no node ${node}`);
    const sign = this.backend.signer(keys);
    const counted = (valid: boolean) => {
      processor.charge(verifyCost);
      counters.add("verified");
      if (!valid) counters.add("rejected");
      return valid;
    };
    const txVerifier = (backend: Backend) => (txs: readonly Uint8Array[]) => {
      counters.add("txVerified", txs.length);
      return verifyTxs(backend, txs).map(counted);
    };
    const verify = (message: Signed) => counted(this.checks.verify(message));
    const verifyShared = (message: Signed) =>
      this.verifiedMessages.has(message) || (verify(message) && Boolean(this.verifiedMessages.add(message)));
    return {
      hash: this.backend.hash,
      sign(message) {
        processor.charge(signCost);
        counters.add("signed");
        return sign(message);
      },
      signTx: this.txSigner(counters),
      verifyTxs: txVerifier(this.backend),
      verifyForApp: txVerifier(this.realBackend ?? this.backend),
      checks: {
        ...this.checks,
        verify: mode === "shared" ? verifyShared : verify,
        verifyAll: (messages, untilBad) => this.checks.verifyAll(messages, untilBad).map(counted),
      },
    };
  }
}
