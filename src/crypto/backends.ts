import { InputError, messageOf } from "../base/errors.js";
import type { Backend } from "./backend.js";

/** Fastest first. Each is imported only when used, because imports dominate a thread's start-up. */
const LOADERS = {
  native: async () => (await import("./native.js")).loadNative(),
  sodium: async () => (await import("./sodium.js")).loadSodium(),
  node: async () => (await import("./node.js")).node,
  noble: async () => (await import("./noble.js")).noble,
} satisfies Record<string, () => Promise<Backend>>;

export type BackendName = keyof typeof LOADERS;
export const BACKEND_NAMES = Object.keys(LOADERS) as BackendName[];

/** How many signatures a back end checks in about a tenth of a second, if each is as slow as a sender can make it. */
export const SLICE_SIGNATURES: Record<BackendName | "auto", number> = {
  native: 2048,
  sodium: 256,
  node: 64,
  noble: 64,
  auto: 256,
};

export function loadBackend(name: BackendName): Promise<Backend> {
  return LOADERS[name]();
}

/** Says in one line why a back end does not load, if it does not. */
export async function whyUnavailable(name: BackendName): Promise<string | undefined> {
  try {
    await loadBackend(name);
    return undefined;
  } catch (error) {
    return `the ${name} back end does not load here (${messageOf(error).split("\n")[0]})`;
  }
}

/** The named back end if it loads; for `auto`, the fastest that does. */
export async function chooseBackend(wanted: BackendName | "auto"): Promise<BackendName> {
  let reason: string | undefined;
  for (const name of wanted === "auto" ? BACKEND_NAMES : [wanted]) {
    reason = await whyUnavailable(name);
    if (!reason) return name;
  }
  throw new InputError(`${reason}. Use --crypto node.`);
}
