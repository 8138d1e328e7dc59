import { existsSync } from "node:fs";
import { BACKEND_NAMES } from "../../src/crypto/backends.js";

/** False without cargo. An add-on that is there but does not load fails the tests. */
export const HAS_NATIVE = existsSync("native/build/addon.node");
export const BACKENDS = BACKEND_NAMES.filter((name) => name !== "native" || HAS_NATIVE);
