// tsc makes the library and its types. The command and the workers are also bundled, each into one CommonJS file,
// because finding and loading modules is most of a thread's start-up.
import { spawnSync } from "node:child_process";
import { chmodSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, sep } from "node:path";
import { build } from "esbuild";

/**
 * The pure JavaScript that every run loads. Other dependencies stay outside the bundles. libp2p is bundled too, as a
 * development dependency: it then loads several times as fast, and users install none of its packages that ask for Node 22.
 */
const BUNDLED = [
  "@noble/ed25519",
  "@noble/hashes",
  "commander",
  "fastest-levenshtein",
  "fastpriorityqueue",
  "msgpackr",
  "valibot",
];
/** What the dashboard's page bundles. */
const IN_PAGE = ["preact", "uplot"];
const PAGE = "src/server/dashboard/page";
const { dependencies, optionalDependencies } = JSON.parse(readFileSync("package.json", "utf8"));

const typescript = dirname(createRequire(import.meta.url).resolve("typescript/package.json"));
rmSync("dist", { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [join(typescript, "bin", "tsc")], { stdio: "inherit" });
if (status !== 0) process.exit(1);
rmSync("dist/workers", { recursive: true });

const workers = readdirSync("workers").map((file) => [`workers/${file.replace(".ts", "")}`, `workers/${file}`]);
const { metafile } = await build({
  entryPoints: { cli: "src/cli/main.ts", ...Object.fromEntries(workers) },
  outdir: "dist",
  outExtension: { ".js": ".cjs" },
  bundle: true,
  external: Object.keys({ ...dependencies, ...optionalDependencies }).filter((name) => !BUNDLED.includes(name)),
  platform: "node",
  format: "cjs",
  target: "node20.19",
  metafile: true,
  // Only ever given to createRequire, which takes a path too.
  define: { "import.meta.url": "__filename" },
  logLevel: "warning",
});
chmodSync("dist/cli.cjs", 0o755);

await build({
  entryPoints: ["index.html", "icon.svg", "main.tsx", "style.css"].map((file) => `${PAGE}/${file}`),
  outdir: "dist/dashboard",
  loader: { ".html": "copy", ".svg": "copy" },
  bundle: true,
  minify: true,
  format: "esm",
  target: "es2023",
  logLevel: "warning",
});

const bundledFolders = Object.keys(metafile.inputs).flatMap(
  (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
);
const licences = [...new Set([...bundledFolders, ...IN_PAGE.map((name) => `node_modules/${name}`)])].map((folder) => {
  const { name, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const texts = readdirSync(folder)
    .filter((entry) => /^licen[cs]e/i.test(entry))
    .map((file) => readFileSync(join(folder, file), "utf8"));
  return [`${name} (${license})`, ...texts].join("\n\n");
});
writeFileSync("dist/BUNDLED-LICENSES.txt", licences.join("\n\n"));

const { scenarioJsonSchema } = await import("./dist/src/scenario/json-schema.js");
writeFileSync("scenario.schema.json", `${JSON.stringify(scenarioJsonSchema(), null, 2)}\n`);

// For an install from a git URL, npm builds in a clone in its cache, and keeps only what a tarball would hold.
const inNpmCache = process.cwd().split(sep).includes("_cacache");
// The add-on is optional, so its failure is not this script's.
if (!inNpmCache) spawnSync(process.execPath, ["native/build.js"], { stdio: "inherit" });
