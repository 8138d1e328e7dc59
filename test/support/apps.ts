import { scratchFile } from "./cli.js";

/** An application with these methods besides a constant `apply`. `here` says whether this is node 2 at height 2. */
export const appWith = (methods) =>
  scratchFile(
    "app.mjs",
    `export default ({ node }) => { const here = (height) => node === 2 && height === 2; return { apply: () => "same", ${methods} }; };`,
  );

export const NEVER = "new Promise(() => {})";
