import { scratchFile } from "./cli.js";

/** An application with these methods besides a constant `apply`. `here` says whether this is node 2 at height 2. */
export const appWith = (methods) =>
  scratchFile(
    "app.mjs",
    `export default ({ node }) => { const here = (height) => node === 2 && height === 2; return { apply: () => "same", ${methods} }; };`,
  );

export const NEVER = "new Promise(() => {})";

/** An application whose transactions are their own indexes. It fails unless each is `step` after the one before. */
export const countingApp = ({ methods = "", step = 1, padding = 0 } = {}) =>
  scratchFile(
    "app.mjs",
    `export const generate = (index) => String(index).padEnd(${padding});
    const read = (tx) => Number.parseInt(Buffer.from(tx.subarray(0, 20)));
    export default () => {
      let next = 0;
      return {
        apply({ txs }) {
          for (const tx of txs) {
            if (read(tx) !== next) throw new Error("got " + read(tx) + " in place of " + next);
            next += ${step};
          }
          return String(next);
        },
        snapshot: () => Buffer.from(String(next)),
        restore: (bytes) => void (next = Number(Buffer.from(bytes))),
        ${methods}
      };
    };`,
  );

export const generating = (body) =>
  scratchFile(
    "app.mjs",
    `export default () => ({ apply: () => "same" });\nexport function generate(index) { ${body} }`,
  );

/** With a `getValue`, no block counts as overfull, so a block of any size gets votes. */
export const anySizeApp = () => appWith("getValue: (txs) => txs");
