import { InputError, messageOf } from "../base/errors.js";
import type { Backend } from "./backend.js";

/** Fastest first. Each is imported only when used, because imports dominate a thread's start-up. */
const LOADERS = {
  sodium: async () => (await import("./sodium.js")).loadSodium(),
  node: async () => (await import("./node.js")).node,
  noble: async () => (await import("./noble.js")).noble,
} satisfies Record<string, () => Promise<Backend>>;

export type BackendName = keyof typeof LOADERS;
export const BACKEND_NAMES = Object.keys(LOADERS) as BackendName[];

export function loadBackend(name: BackendName): Promise<Backend> {
  return LOADERS[name]();
}

/** The named back end if it loads; for `auto`, the fastest that does. */
export async function chooseBackend(wanted: BackendName | "auto"): Promise<BackendName> {
  let cause = "";
  for (const name of wanted === "auto" ? BACKEND_NAMES : [wanted]) {
    try {
      await loadBackend(name);
      return name;
    } catch (error) {
      cause = messageOf(error).split("\n")[0] ?? "";
    }
  }
  throw new InputError(`the ${wanted} back end does not load here (${cause}). Use --crypto node.`);
}
