/** `npm run fuzz -- [targets] [--seconds 60] [--seed 1]` */
import { mkdtempSync, readdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { messageOf } from "../../src/base/errors.js";
import { packagePath } from "../../src/base/paths.js";
import { figure } from "../../src/report/format.js";
import { chosen, refuse } from "../arguments.js";
import { fuzz } from "./fuzzer.js";

function readArguments() {
  try {
    const options = { seconds: { type: "string", default: "60" }, seed: { type: "string", default: "1" } } as const;
    return parseArgs({ options, allowPositionals: true });
  } catch (error) {
    return refuse(messageOf(error));
  }
}

function wholeNumber(flag: string, text: string): number {
  return /^[1-9]\d*$/.test(text) ? Number(text) : refuse(`${flag} is "${text}". Give a whole number from 1.`);
}

const { values, positionals } = readArguments();
const [seconds, seed] = [wholeNumber("--seconds", values.seconds), wholeNumber("--seed", values.seed)];
const files = readdirSync(packagePath("dist", "bench", "fuzz", "targets")).filter((file) => file.endsWith(".js"));
const targets = Object.fromEntries(files.map((file) => [file.replace(".js", ""), file]));

for (const [name] of chosen(targets, positionals)) {
  const { inputs, accepted, covered, coveredBySeeds, finding } = await fuzz(name, { seed, seconds });
  if (finding) {
    const path = join(mkdtempSync(join(tmpdir(), "fast-tendermint-finding-")), `${name}.bin`);
    writeFileSync(path, finding.input);
    console.log(`FAILED  ${name}: input ${figure(inputs)} of seed ${seed}, saved as ${path}: ${finding.fault}`);
    process.exitCode = 1;
  } else {
    const reach = `${covered} statements and branches reached, ${coveredBySeeds} of them by the seeds`;
    console.log(`ok      ${name}: ${figure(inputs)} inputs, ${figure(accepted)} accepted; ${reach}`);
  }
}
