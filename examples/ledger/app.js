// A ledger of signed transfers. A Byzantine proposer can put anything in a block, so `validate` is what protects it.
import { deriveKeys, signTransaction } from "fast-tendermint";

/** @typedef {{ from: string, to: string, amount: number, nonce: number }} Transfer */
/** @typedef {{ balance: number, nonce: number }} Account */
/** @typedef {{ customers?: number } | undefined} Options */

// These bound what a faulty proposer's block can cost to validate, and can add to the state.
const MOST_TRANSFERS = 2000;
const MOST_TRANSFER_BYTES = 512;

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));
const decoder = new TextDecoder();

/** An account is named by its public key. @param {Uint8Array} publicKey */
export const accountOf = (publicKey) => publicKey.reduce((hex, byte) => hex + HEX[byte], "");

/** @type {{ keys: import("fast-tendermint").KeyPair, name: string }[] | undefined} */
let customers;

/** Those who make the load. Their keys are derived once, since that is slower than signing. @param {Options} options */
function customersOf(options) {
  customers ??= Array.from({ length: options?.customers ?? 16 }, (_, index) => {
    const keys = deriveKeys(`ledger load/${index}`);
    return { keys, name: accountOf(keys.publicKey) };
  });
  return customers;
}

/** The customers take turns to pay the next one. @type {import("fast-tendermint").Generate<Options>} */
export function generate(index, { options }) {
  const all = customersOf(options);
  const [from, to] = [all[index % all.length], all[(index + 1) % all.length]];
  return signTransaction(JSON.stringify({ to: to.name, amount: 1, nonce: Math.floor(index / all.length) }), from.keys);
}

/**
 * A signed transaction ends in the signer's key (32 bytes) and the signature (64).
 * @param {Uint8Array} tx
 * @returns {Transfer | undefined}
 */
function parse(tx) {
  try {
    const { to, amount, nonce } = JSON.parse(decoder.decode(tx.subarray(0, -96)));
    const wellFormed =
      typeof to === "string" && Number.isSafeInteger(amount) && amount > 0 && Number.isSafeInteger(nonce);
    return wellFormed ? { from: accountOf(tx.subarray(-96, -64)), to, amount, nonce } : undefined;
  } catch {
    return undefined;
  }
}

/** `apply` has no such limit, so that blocks which were stored without it still replay. @param {Uint8Array} tx */
const parseNew = (tx) => (tx.length <= MOST_TRANSFER_BYTES ? parse(tx) : undefined);

/** @type {import("fast-tendermint").CreateApplication<Options>} */
export default function createLedger({ hash, verify, options }) {
  /** @type {Map<string, Account>} */
  const accounts = new Map([[accountOf(deriveKeys("treasury").publicKey), { balance: 100, nonce: 0 }]]);
  const funded = new Set(customersOf(options).map(({ name }) => name));

  /** @param {string} name */
  const read = (name) => accounts.get(name) ?? { balance: funded.has(name) ? 1_000_000 : 0, nonce: 0 };

  /**
   * Makes the transfer, or returns why it cannot be made. It writes only to `changed`, so a new map makes it a trial.
   * @param {Map<string, Account>} changed
   * @param {Transfer | undefined} transfer
   */
  function make(changed, transfer) {
    if (!transfer) return "not a transfer";
    const { from, to, amount, nonce } = transfer;
    const sender = changed.get(from) ?? read(from);
    if (nonce !== sender.nonce) return `the next nonce is ${sender.nonce}`;
    if (amount > sender.balance) return `the balance is ${sender.balance}`;
    changed.set(from, { balance: sender.balance - amount, nonce: nonce + 1 });
    const payee = changed.get(to) ?? read(to);
    changed.set(to, { balance: payee.balance + amount, nonce: payee.nonce });
    return undefined;
  }

  return {
    async check(tx) {
      const transfer = parseNew(tx);
      if (!transfer) return "not a transfer";
      if (!(await verify([tx]))[0]) return "bad signature";
      // A later nonce passes, since the transfers before it may be on their way.
      const nonce = Math.min(transfer.nonce, read(transfer.from).nonce);
      return make(new Map(), { ...transfer, nonce });
    },

    // Two transfers can each pass `check`, and overdraw together. The second is left out, and is checked again.
    getValue(txs) {
      const trial = new Map();
      return txs.filter((tx) => make(trial, parseNew(tx)) === undefined).slice(0, MOST_TRANSFERS);
    },

    async validate(block) {
      if (block.txCount > MOST_TRANSFERS) return "too many transfers";
      const trial = new Map();
      for (const tx of block.txs) {
        const fault = make(trial, parseNew(tx));
        if (fault !== undefined) return fault;
      }
      return (await verify(block.txs)).every(Boolean) || "bad signature";
    },

    apply({ txs }) {
      for (const tx of txs) make(accounts, parse(tx));
      return hash(JSON.stringify([...accounts]));
    },

    snapshot: () => new TextEncoder().encode(JSON.stringify([...accounts])),

    restore(bytes) {
      accounts.clear();
      for (const [name, account] of JSON.parse(decoder.decode(bytes))) accounts.set(name, account);
    },

    query: (account) => read(String(account)).balance,
  };
}
