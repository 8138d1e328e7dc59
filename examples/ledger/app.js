// A ledger of signed transfers. A Byzantine proposer can put anything in a block, so `validate` is what protects it.
import { deriveKeys } from "fast-tendermint";

/** @typedef {{ from: string, to: string, amount: number, nonce: number }} Transfer */
/** @typedef {Map<string, { balance: number, nonce: number }>} Accounts */

/** An account is named by its public key. @param {Uint8Array} publicKey */
export const accountOf = (publicKey) => Array.from(publicKey, (byte) => byte.toString(16).padStart(2, "0")).join("");

/**
 * A signed transaction ends in the signer's key (32 bytes) and the signature (64).
 * @param {Uint8Array} tx
 * @returns {Transfer | undefined}
 */
function parse(tx) {
  try {
    const { to, amount, nonce } = JSON.parse(new TextDecoder().decode(tx.subarray(0, -96)));
    const wellFormed =
      typeof to === "string" && Number.isSafeInteger(amount) && amount > 0 && Number.isSafeInteger(nonce);
    return wellFormed ? { from: accountOf(tx.subarray(-96, -64)), to, amount, nonce } : undefined;
  } catch {
    return undefined;
  }
}

/** @param {Accounts} accounts @param {string} name */
const read = (accounts, name) => accounts.get(name) ?? { balance: 0, nonce: 0 };

/**
 * Makes the transfer, or returns why it cannot be made.
 * @param {Accounts} accounts
 * @param {Transfer | undefined} transfer
 */
function make(accounts, transfer) {
  if (!transfer) return "not a transfer";
  const { from, to, amount, nonce } = transfer;
  const sender = read(accounts, from);
  if (nonce !== sender.nonce) return `the next nonce is ${sender.nonce}`;
  if (amount > sender.balance) return `the balance is ${sender.balance}`;
  accounts.set(from, { balance: sender.balance - amount, nonce: nonce + 1 });
  accounts.set(to, { ...read(accounts, to), balance: read(accounts, to).balance + amount });
  return undefined;
}

/** @type {import("fast-tendermint").CreateApplication} */
export default function createLedger({ hash, verify }) {
  /** @type {Accounts} */
  const accounts = new Map([[accountOf(deriveKeys("treasury").publicKey), { balance: 100, nonce: 0 }]]);

  return {
    async check(tx) {
      const transfer = parse(tx);
      if (!transfer) return "not a transfer";
      if (!(await verify([tx]))[0]) return "bad signature";
      // A later nonce passes, since the transfers before it may be on their way.
      const nonce = Math.min(transfer.nonce, read(accounts, transfer.from).nonce);
      return make(new Map(accounts), { ...transfer, nonce });
    },

    // Two transfers can each pass `check`, and overdraw together. The second is left out, and is checked again.
    getValue(txs) {
      const trial = new Map(accounts);
      return txs.filter((tx) => make(trial, parse(tx)) === undefined);
    },

    async validate({ txs }) {
      const trial = new Map(accounts);
      const fault = txs.map((tx) => make(trial, parse(tx))).find((reason) => reason !== undefined);
      return fault ?? ((await verify(txs)).every(Boolean) || "bad signature");
    },

    apply({ txs }) {
      for (const tx of txs) make(accounts, parse(tx));
      return hash(JSON.stringify([...accounts]));
    },

    query: (account) => read(accounts, String(account)).balance,
  };
}
