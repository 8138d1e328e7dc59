/** A home holds all that one validator needs. */
import { join } from "node:path";

export const homeFiles = (home: string) => ({
  genesis: join(home, "genesis.json"),
  config: join(home, "config.yaml"),
  key: join(home, "key.json"),
  data: join(home, "data"),
});
