import { readFileSync } from "node:fs";
import { Command, Option } from "commander";
import { InputError } from "../base/errors.js";
import { packagePath } from "../base/paths.js";
import { DEFAULTS } from "../scenario/defaults.js";
import { readyScenarios } from "../scenario/file.js";
import { GENESIS_KEYS, LOCAL_KEYS } from "../scenario/home-keys.js";
import {
  describeKey,
  flagOf,
  KEY_NAMES,
  KEYS,
  type ScenarioKey,
  type Settings,
  timeAsFlag,
} from "../scenario/schema.js";
import { EXPLORE_DEFAULTS } from "../tools/explore/defaults.js";
import * as measure from "../tools/measure/defaults.js";
import type { Flags, Io } from "./io.js";

/** Runs a command with its input and output set up, and takes its exit code. */
export type Perform = (flags: Flags, command: (io: Io) => Promise<number>) => Promise<void>;

/** For `--help`: where `startCluster`'s defaults differ from those of `run`. */
const SERVE_DEFAULTS: Settings = { app: "kv", blockTxs: 10_000, duration: undefined };

const TESTNET_KEYS = ["nodes", "protocol", "powers", "maxFaulty", ...GENESIS_KEYS, ...LOCAL_KEYS] as const;

/** Each command is imported only when it is chosen. */
export function createProgram(perform: Perform): Command {
  const program = new Command("fast-tendermint")
    .description(
      "Runs and measures Fast Tendermint (BFT consensus for n > 5f, in two steps), on one machine or several.",
    )
    .version(JSON.parse(readFileSync(packagePath("package.json"), "utf8")).version)
    .addHelpText(
      "after",
      () =>
        `${scenarioHelp()}\n\nExit codes: 0 ok, 1 an invariant broke or a check failed, 2 bad input, 3 stalled, 130 interrupted.`,
    )
    .exitOverride()
    .configureOutput({ outputError() {} });
  const command = (usage: string, description: string) =>
    program.command(usage).description(description).option("--json", "print one JSON document");
  const reporting = (usage: string, description: string) =>
    command(usage, description)
      .option("--report <file>", "also write a self-contained HTML page")
      .addHelpText("after", scenarioHelp);

  for (const [host, description] of [
    ["run", "run a cluster on real threads"],
    ["simulate", "run the same scenario in virtual time"],
  ] as const) {
    withScenarioFlags(reporting(`${host} [scenario]`, description)).action((scenario, flags) =>
      perform(flags, async (io) => (await import("./run.js")).runCommand(host, scenario, flags, io)),
    );
  }

  const serve = program
    .command("serve [scenario]")
    .description("keep a cluster up, with CometBFT's RPC for each node and a dashboard")
    .option("--json", "print one line of JSON when it is ready")
    .option("--port <n>", "node i listens on this + i, and the dashboard next; 0 picks free ports (default 26657)")
    .option("--listen <address>", "the address to bind to (default 127.0.0.1)")
    .option("--allow-origin <origin>", "let the pages of this origin use the cluster; may be repeated", collect)
    .option("--allow-host <name>", "answer to this host name too; may be repeated", collect)
    .option("--no-tx-index", "do not index transactions, so that tx and tx_search fail")
    .option("--token <text>", "what the fault controls ask for (default $FAST_TENDERMINT_TOKEN; off loopback, random)")
    .addHelpText("after", scenarioHelp);
  withScenarioFlags(serve, { defaults: SERVE_DEFAULTS }).action((scenario, flags) =>
    perform(flags, async (io) => (await import("./serve.js")).serveCommand(scenario, flags, io)),
  );

  const testnet = command("testnet", "write a genesis file, and a home with a random key for each validator")
    .requiredOption("--out <dir>", "where to write node0, node1 and so on")
    .option("--hosts <list>", "each node's address or name, such as 10.0.0.1,10.0.0.2 (default all on loopback)")
    .option("--port <n>", "the first of the 3n ports that they take; node i's RPC is on this + i (default 26657)");
  withScenarioFlags(testnet, { defaults: SERVE_DEFAULTS, keys: TESTNET_KEYS }).action((flags) =>
    perform(flags, async (io) => (await import("./testnet.js")).testnetCommand(flags, io)),
  );

  program
    .command("start")
    .description("run one validator, with its RPC, metrics and dashboard, until it is signalled")
    .requiredOption("--home <dir>", "a folder that testnet wrote, such as DIR/node0")
    .option("--sign-from <height>", "rejoin after the store was lost: sign nothing below this height")
    .option("--json", "print one line of JSON when it is ready")
    .action((flags) => perform(flags, async (io) => (await import("./start.js")).startCommand(flags, io)));

  command("explore", "search seeded adversarial runs for a broken invariant")
    .option("--runs <n>", "stop after this many runs at each level")
    .option(
      "--duration <time>",
      `stop after this long (default ${timeAsFlag(EXPLORE_DEFAULTS.durationMs)}; ${timeAsFlag(EXPLORE_DEFAULTS.asPrintedDurationMs)} with --as-printed; none with --runs)`,
    )
    .option("--seed <n>", `where the search starts (default ${EXPLORE_DEFAULTS.seed})`)
    .option("--level <name>", `core, replica or both (default ${EXPLORE_DEFAULTS.level})`)
    .option("--protocol <name>", `fast or classic (default ${EXPLORE_DEFAULTS.protocol})`)
    .option("--nodes <n>", "cluster size (default drawn for each run)")
    .option("--pipeline", "pipeline in every replica run (default drawn for each run)")
    .option("--early-timeouts", "early timeouts in every replica run (default drawn for each run)")
    .option("--as-printed", "search Algorithm 1 as printed, without the round-skip repair")
    .option("--out <file>", "where to save a failure (default a new file here)")
    .option("--threads <n>", "threads to search on (default all cores)")
    .action((flags) => perform(flags, async (io) => (await import("./explore.js")).exploreCommand(flags, io)));

  command("replay <schedule>", "step consensus cores through a schedule")
    .option("--as-printed", "run Algorithm 1 as printed, without the round-skip repair")
    .action((path, flags) =>
      perform(flags, async (io) => (await import("./replay.js")).replayCommand(path, flags, io)),
    );

  const bench = reporting("bench [scenario]", "sweep over comma-separated flag values; with none, survey this machine")
    .option("--csv", "print CSV")
    .option("--repeats <n>", `runs of each case (default ${measure.REPEATS})`)
    .option("--baseline <file>", "compare with the saved output of bench --json, and exit 1 on a regression")
    .option("--simulate", simulatedBenchHelp())
    .option(
      "--saturate",
      `raise --rate from ${measure.SATURATION.rate} until the cluster falls behind, with --block-txs up to ${measure.SATURATION.blockTxs}`,
    );
  withScenarioFlags(bench, { defaults: measure.MEASURED_RUN, sweep: true }).action((scenario, flags) =>
    perform(flags, async (io) => (await import("./bench.js")).benchCommand(scenario, flags, io)),
  );

  const profile = reporting("profile [scenario]", "show where the signature cost goes")
    .option("--cpu-prof [dir]", `write a .cpuprofile for each thread (default ${measure.CPU_PROFILE_DIRECTORY})`)
    .option("--trace [file]", `write a trace that Perfetto opens (default ${measure.TRACE_FILE})`);
  withScenarioFlags(profile, { defaults: measure.MEASURED_RUN }).action((scenario, flags) =>
    perform(flags, async (io) => (await import("./profile.js")).profileCommand(scenario, flags, io)),
  );

  command("verify <dirs...>", "check stored chains offline: a data directory, or one or more homes")
    .option("--crypto <name>", describeKey("crypto", DEFAULTS))
    .action((directories, flags) =>
      perform(flags, async (io) => (await import("./verify.js")).verifyCommand(directories, flags, io)),
    );
  return program;
}

function simulatedBenchHelp(): string {
  const { duration, warmup } = measure.SIMULATED_RUN;
  const warmups = `${timeAsFlag(warmup)}, or ${timeAsFlag(measure.SIMULATED_WARMUP_UNDER_LOAD_MS)} with a rate`;
  return `run in virtual time, where --duration defaults to ${timeAsFlag(duration)} and --warmup to ${warmups}`;
}

interface ScenarioFlags {
  /** The command's own defaults, where they differ from those of `run`. */
  readonly defaults?: Settings;
  /** In a sweep a flag may come again, and a switch takes values: `--signed-txs false,true`. */
  readonly sweep?: boolean;
  /** Without these, all. */
  readonly keys?: readonly ScenarioKey[];
}

function withScenarioFlags(command: Command, { defaults, sweep = false, keys }: ScenarioFlags = {}): Command {
  const switches = sweep ? "" : "; --no- turns a switch off";
  command.optionsGroup(keys ? "Scenario keys:" : `Scenario keys (they override the file${switches}):`);
  for (const key of keys ?? KEY_NAMES) {
    const { argument } = KEYS[key];
    const switchValues = sweep ? " [values]" : "";
    const usage = flagOf(key) + (argument ? ` <${argument}>` : switchValues);
    const option = new Option(usage, describeKey(key, { ...DEFAULTS, ...defaults }));
    if (sweep) option.argParser(collect);
    else if (argument) {
      option.argParser((value, before?: string) =>
        before !== undefined && key === "byzantine" ? `${before},${value}` : once(key, value, before),
      );
    }
    command.addOption(option);
    if (!argument && !sweep) command.addOption(new Option(flagOf(key).replace("--", "--no-")).hideHelp());
  }
  return command;
}

function collect(value: string, before: string[] = []): string[] {
  return [...before, value];
}

/** The last of a repeated flag wins, as usual, except where that would silently drop fault events. */
function once(key: string, value: string, before: string | undefined): string {
  if (key === "faults" && before !== undefined) {
    throw new InputError("--faults is given twice. Put all events in one list.");
  }
  return value;
}

function scenarioHelp(): string {
  const line = (name: string) =>
    `  ${name.padEnd(20)} ${/^description: (.*)$/m.exec(readFileSync(packagePath("scenarios", `${name}.yaml`), "utf8"))?.[1]}`;
  return `\nReady scenarios, to give by name in place of a YAML or JSON file:\n${readyScenarios().map(line).join("\n")}`;
}
