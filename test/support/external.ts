import { resolve } from "node:path";

/** Data that the project may not ship. Tests that read it are skipped where it is absent. */
export const externalData = (name) => resolve(process.env.FAST_TENDERMINT_TEST_DATA ?? "../shared", name);
