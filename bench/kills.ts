import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { packagePath } from "../src/base/paths.js";
import { Random } from "../src/base/random.js";
import { DiskStore, logPath } from "../src/store/disk.js";
import { audit } from "../src/tools/verify/audit.js";

/** Keeps a cluster busy, and prints each block that it has told its user is decided. */
const VICTIM = `
  import { writeSync } from "node:fs";
  const { startCluster } = await import(process.argv[1]);
  const cluster = await startCluster(JSON.parse(process.argv[2]));
  cluster.on("decided", ({ height, id }) => writeSync(1, height + " " + id + "\\n"));
  for (let lane = 0; lane < 4; lane++) (async () => { for (;;) await cluster.submit(lane + "=" + Math.random()); })();
`;

/**
 * SIGKILLs a whole process again and again on one directory. Throws unless every block that was reported as decided is
 * still there, and `verify` passes, which includes its search for double signatures.
 */
export async function killRepeatedly(
  dataDir: string,
  kills: number,
  options: object = {},
): Promise<{ reported: number; height: number }> {
  const random = new Random("kills");
  const reported = new Map<number, string>();
  // Short timeouts and loss make for kills in later rounds too.
  const scenario = JSON.stringify({
    dataDir,
    loss: 0.1,
    timeoutPropose: 10,
    timeoutPrecommit: 5,
    repairInterval: 10,
    ...options,
  });
  const library = pathToFileURL(packagePath("dist", "src", "index.js")).href;

  for (let kill = 0; kill < kills; kill++) {
    const child = spawn(process.execPath, ["--input-type=module", "-e", VICTIM, library, scenario], {
      stdio: ["ignore", "pipe", "inherit"],
    });
    const closed = once(child, "close");
    let output = "";
    child.stdout.on("data", (data) => {
      output += data;
    });
    // One in five comes at any moment of start-up or recovery. The rest wait until the chain is growing again.
    if (kill % 5 !== 1) await Promise.race([once(child.stdout, "data"), closed]);
    await sleep(random.below(kill % 5 === 1 ? 800 : 200));
    child.kill("SIGKILL");
    const [code] = await closed;
    if (code !== null) throw new Error(`run ${kill} exited by itself, with code ${code}`);
    for (const [, height, id = ""] of output.matchAll(/^(\d+) (\w{64})$/gm)) {
      if (reported.has(Number(height))) throw new Error(`height ${height} was decided again after a kill`);
      reported.set(Number(height), id);
    }
  }

  const { failure, nodes } = await audit(dataDir);
  if (failure) throw new Error(`verify fails at height ${failure.height}, node ${failure.node}: ${failure.reason}`);
  const longest = nodes.reduce((best, node) => (node.height > best.height ? node : best));
  const store = new DiskStore(logPath(dataDir, longest.id), 0, "read");
  const lost = [...reported].find(([height, id]) => store.commit(height)?.id !== id);
  store.close();
  if (lost) throw new Error(`the block decided at height ${lost[0]} is lost`);
  return { reported: reported.size, height: longest.height };
}
