// Runs every example in the README and the docs. A block that opens with a file name in a comment is saved under it.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { describe, expect, test } from "vitest";
import { KEY_NAMES } from "../src/scenario/schema.js";
import { CLI, scratch, scratchFile, start } from "./support/cli.js";
import { servedProcess } from "./support/rpc.js";
import { freePorts, patiently, startNode } from "./support/testnet.js";

const PAGES = [
  "README.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const { scripts } = JSON.parse(readFileSync("package.json", "utf8"));

/** Flags that make a long example short, without changing what it shows. */
function shortened(line) {
  const [, command] = line.split(" ");
  if (command === "explore") return line.includes("--as-printed") ? line : `${line} --runs 20`;
  if (command !== "bench" && command !== "profile") return line;
  const length = /--heights|--duration/.test(line) ? "" : " --duration 300ms --warmup 0";
  return line + length + (command === "bench" ? " --repeats 1" : "");
}

function workspace() {
  const directory = scratch();
  mkdirSync(join(directory, "node_modules"));
  symlinkSync(resolve("."), join(directory, "node_modules/fast-tendermint"));
  symlinkSync(resolve("node_modules/@cosmjs"), join(directory, "node_modules/@cosmjs"));
  scratchFile("package.json", '{ "type": "module" }', directory);
  for (const folder of ["examples", "spec"]) cpSync(folder, join(directory, folder), { recursive: true });
  return directory;
}

async function expectExit(cwd, line, code) {
  const env = { ...process.env, PATH: `${resolve("node_modules/.bin")}:${process.env.PATH}` };
  const done = await start("sh", ["-c", line.replace(/^fast-tendermint/, '"$0"').replace(/^npx /, ""), CLI], {
    cwd,
    env,
  }).done;
  expect(done.code, `${line}\n${done.stdout.slice(-2000)}${done.stderr}`).toBe(code);
}

describe.each(PAGES)("%s", (page) => {
  const text = readFileSync(page, "utf8");
  const blocks = [...text.matchAll(/^```(\w+)\n(.*?)^```$/gms)].filter(([, language]) => language !== "text");

  test.skipIf(blocks.length === 0)("has examples that work", async () => {
    const directory = workspace();
    // A served cluster takes free ports, and the lines that follow it are sent to those.
    let urls: string[] = [];
    const toServed = (line) =>
      line.replace(/127\.0\.0\.1:(\d+)/, (_, port) => urls[port - 26657]).replace(/^curl/, "curl --fail --noproxy '*'");
    const withServedUrls = (code) =>
      code.replace(/http:\/\/127\.0\.0\.1:(\d+)/, (url, port) => urls[port - 26657] ?? url);
    let nodes = [];
    for (const [, language, body] of blocks) {
      const file = /^(?:#|\/\/) ([\w-]+\.\w+)\n/.exec(body)?.[1];
      if (file) scratchFile(file, body, directory);
      else if (language === "js")
        await expectExit(directory, `node ${scratchFile("example.js", withServedUrls(body), directory)}`, 0);
      else if (language === "json")
        await expectExit(directory, `fast-tendermint replay ${scratchFile("schedule.json", body, directory)}`, 0);
      else {
        expect(language).toBe("sh");
        for (const line of body.replaceAll("\\\n", "").trim().split("\n")) {
          const [command, comment = ""] = line.split(/(?:^| +)# /);
          if (command === "") continue;
          // The npm commands are this suite, the install that package.slow.test.ts covers, and the long benchmarks.
          const npm = /(?:^|\s)npm (?:run (\S+)|\w+)/.exec(command);
          if (npm) expect(Object.keys(scripts)).toContain(npm[1] ?? "start");
          else if (command.startsWith("fast-tendermint serve"))
            urls = (await servedProcess(...command.split(" ").slice(2))).rpc;
          else if (command.startsWith("fast-tendermint testnet"))
            await expectExit(directory, `${command} --port ${await freePorts()}`, 0);
          else if (command.startsWith("for i in")) {
            const [, ids, home] = /^for i in (.*); do fast-tendermint start --home (\S+) & done$/.exec(command);
            nodes = await Promise.all(ids.split(" ").map((id) => startNode(join(directory, home.replace("$i", id)))));
            await patiently(() => expect(nodes[0].log("reached a quorum")).toHaveLength(1));
            urls = nodes.map(({ url }) => url);
          } else if (command.startsWith("kill ")) await Promise.all(nodes.map((node) => node.stop()));
          else if (command.startsWith("curl")) await expectExit(directory, `sleep 1; ${toServed(command)}`, 0);
          else if (!command.includes("vitest run"))
            await expectExit(directory, shortened(command), Number(/exits (\d)/.exec(comment)?.[1] ?? 0));
        }
      }
    }
  });

  test("names only source files that exist", () => {
    const paths = [...text.matchAll(/`([\w.-]+\/[\w./-]+\.ts)`/g)].map(([, path]) => path);
    const roots = [".", "src", "src/consensus"];
    expect(paths.filter((path) => !roots.some((root) => existsSync(join(root, path))))).toEqual([]);
  });

  test("links only to files that exist", () => {
    const targets = [...text.matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, target]) => join(dirname(page), target));
    expect(targets.filter((target) => !existsSync(target))).toEqual([]);
  });
});

test("docs/scenarios.md has every key", () => {
  const text = readFileSync("docs/scenarios.md", "utf8");
  expect(KEY_NAMES.filter((key) => !text.includes(`\`${key}\``))).toEqual([]);
});
