import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ClassicLevel } from "classic-level";
import { Log } from "../../src/store/log.js";
import type { Suite } from "./suite.js";

/** The write that stands between a vote and its sending: our log against LevelDB. */
export async function store(): Promise<Suite> {
  const directory = mkdtempSync(join(tmpdir(), "fast-tendermint-bench-"));
  const record = Buffer.alloc(900, 1);
  writeFileSync(join(directory, "log"), "");
  const log = new Log(join(directory, "log"), "write");
  // The first write to a log also makes its first sync mark.
  log.append(1, record);
  const level = new ClassicLevel<string, Buffer>(join(directory, "level"), { valueEncoding: "buffer" });
  await level.open();
  let writes = 0;
  return {
    cases: {
      "a flushed write to the log"() {
        const offset = log.end;
        log.append(1, record);
        log.sync();
        return log.record(offset)?.payload.length === record.length;
      },
      async "a flushed write to classic-level"() {
        const key = String(writes++);
        await level.put(key, record, { sync: true });
        return level.getSync(key)?.length === record.length;
      },
    },
    async close() {
      log.close();
      await level.close();
      rmSync(directory, { recursive: true });
    },
  };
}
