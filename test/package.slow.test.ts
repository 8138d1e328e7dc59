// Installs the package as a user would, so it needs the npm registry.
import { cpSync, existsSync, readFileSync, realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { HAS_NATIVE } from "./support/backends.js";
import { scratch, scratchFile, start } from "./support/cli.js";
import { commit } from "./support/rpc.js";
import { freePorts, startNode } from "./support/testnet.js";

const { devDependencies } = JSON.parse(readFileSync("package.json", "utf8"));

async function succeed(cwd, command, ...args) {
  // A user's shell has none of the variables that npm and vitest have set for this one.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(?!config_(registry|userconfig))|VITEST|NODE_ENV|INIT_CWD)/.test(name),
    ),
  );
  const { code, stdout, stderr } = await start(command, args, { cwd, env }).done;
  expect(code, `${command} ${args.join(" ")}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

async function install(...args) {
  const project = scratch();
  scratchFile("package.json", '{ "type": "module" }', project);
  await succeed(project, "npm", "install", "--no-audit", "--no-fund", ...args);
  cpSync(join(project, "node_modules/fast-tendermint/examples"), project, { recursive: true });
  return project;
}

async function tarball() {
  const directory = scratch();
  // The build is fresh, and other tests are using it.
  const [{ filename }] = JSON.parse(
    await succeed(".", "npm", "pack", "--json", "--ignore-scripts", "--pack-destination", directory),
  );
  return join(directory, filename);
}

/** Returns the back end that the command chose. */
async function expectToWork(project) {
  const result = JSON.parse(
    await succeed(
      project,
      "node_modules/.bin/fast-tendermint",
      "run",
      "silent",
      "--heights",
      "3",
      "--json",
      "--report",
      "run.html",
    ),
  );
  expect(result).toMatchObject({ outcome: "ok", heights: 3 });
  expect(readFileSync(join(project, "run.html"), "utf8")).toContain("<svg");
  expect(await succeed(project, process.execPath, "cluster.js")).toBe(
    "ok: 100 heights on real threads\nsimulated latency: 100 ms\nblue round\n",
  );
  expect(await succeed(project, process.execPath, "ledger/main.js")).toBe(
    "paid\nthe transaction was refused: the balance is 30\nthe shop has 70\n",
  );
  // With no Node types, and with the package's own declarations checked too.
  const flags = "--noEmit --strict --allowJs --checkJs --module nodenext --target es2022".split(" ");
  await succeed(project, resolve("node_modules/.bin/tsc"), ...flags, "cluster.js", "ledger/main.js");
  return result.scenario.crypto;
}

const USERS_TEST = `
import { startCluster } from "fast-tendermint";
import { expect, test } from "vitest";

test("two clusters at once", async () => {
  const clusters = await Promise.all([startCluster(), startCluster({ protocol: "classic", nodes: 4 })]);
  await Promise.all(clusters.map(async (cluster, index) => {
    await cluster.submit("index=" + index);
    await cluster.inject({ crash: 2 });
    await cluster.submit("after=crash");
    expect([await cluster.query("index"), await cluster.query("after")]).toEqual([String(index), "crash"]);
    expect((await cluster.stop()).outcome).toBe("ok");
  }));
}, 120_000);
`;

test("the tarball runs, type-checks, and serves a user's own vitest file, which exits by itself", async () => {
  const project = await install(await tarball(), `vitest@${devDependencies.vitest}`);
  expect(await expectToWork(project)).toBe("sodium");
  for (const file of ["LICENSE", "scenario.schema.json"])
    expect(existsSync(join(project, "node_modules/fast-tendermint", file))).toBe(true);
  const command = [join(project, "node_modules/.bin/fast-tendermint")];
  expect(await succeed(project, ...command, "run", "--runtime", "processes", "--heights", "3")).toMatch(/outcome +ok/);
  await succeed(project, ...command, "testnet", "--nodes", "1", "--out", "net", "--port", await freePorts());
  const node = await startNode(join(project, "net/node0"), { command });
  expect([(await commit(node.url, "a=1")).height, await node.stop()]).toEqual(["1", 0]);
  scratchFile("clusters.test.js", USERS_TEST, project);
  expect(await succeed(project, "node_modules/.bin/vitest", "run", "--no-color")).toMatch(/Tests +1 passed/);
});

test("the tarball holds no binary, and profile gives the command that builds the native back end", async () => {
  const project = await install(await tarball());
  const native = join(project, "node_modules/fast-tendermint/native");
  expect(["build", "target"].filter((folder) => existsSync(join(native, folder)))).toEqual([]);
  const command = (...args) => succeed(project, "node_modules/.bin/fast-tendermint", ...args);
  const profile = await command("profile", "--heights", "2", "--block-txs", "1");
  const [, script] = /^ +note +the native back end does not load here .* run node "(.*)"\)$/m.exec(profile);
  expect(script).toBe(realpathSync(join(native, "build.js")));
  if (!HAS_NATIVE) return;
  await succeed(project, process.execPath, script);
  expect(JSON.parse(await command("run", "--heights", "3", "--json")).scenario.crypto).toBe("native");
});

test("without sodium-native it runs on the node back end", async () => {
  const project = await install(await tarball(), "--omit=optional");
  expect(existsSync(join(project, "node_modules/sodium-native"))).toBe(false);
  expect(await expectToWork(project)).toBe("node");
});

test("with no optional package and no module type, the manual's TypeScript application is benchmarked", async () => {
  const project = await install(await tarball(), "--omit=optional");
  scratchFile("package.json", "{}", project);
  const manual = readFileSync("docs/library.md", "utf8");
  const blocks = [...manual.matchAll(/^```[jt]s\n(.*?)^```$/gms)].map(([, body]) => body);
  scratchFile(
    "tally.ts",
    blocks.find((body) => body.startsWith("// tally.ts")),
    project,
  );
  const flags = '--app tally.ts --app-options {"candidates":3} --rate 200 --duration 1s --warmup 0 --repeats 1 --json';
  const { rows } = JSON.parse(
    await succeed(project, "node_modules/.bin/fast-tendermint", "bench", ...flags.split(" ")),
  );
  expect(rows).toMatchObject([{ outcome: "ok", generator: { meanTxBytes: 1 }, load: { refused: { max: 0 } } }]);
  expect(rows[0].txPerSecond.median).toBeGreaterThan(0);

  // The manual's examples type-check, with `query()` among them.
  const example = blocks.find((body) => body.includes("cluster.query()"));
  scratchFile("example.mts", example, project);
  const types = ["--typeRoots", resolve("node_modules/@types"), "--types", "node"];
  const strict = "--noEmit --strict --module nodenext --target es2022".split(" ");
  await succeed(project, resolve("node_modules/.bin/tsc"), ...strict, ...types, "example.mts", "tally.ts");
});

test.skipIf(!existsSync(".git"))("the last commit installs from a git URL", async () => {
  expect(await expectToWork(await install(`git+${pathToFileURL(".").href}`))).toBe("sodium");
});
