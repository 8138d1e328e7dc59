import { printable } from "../report/format.js";
import { describeSteps, verdictOf } from "../report/replay-text.js";
import { readSchedules } from "../tools/replay/file.js";
import { replay } from "../tools/replay/replay.js";
import { type Flags, type Io, toJson } from "./io.js";

export async function replayCommand(path: string, flags: Flags, io: Io): Promise<number> {
  const asPrinted = flags.asPrinted === true;
  const replays = (await readSchedules(path, io.warn)).map((schedule) => ({
    schedule,
    result: replay(schedule, { asPrinted }),
  }));
  const failed = replays.filter(({ result }) => !result.ok).length;
  const single = replays.length === 1;

  if (io.json) {
    io.print(
      toJson(single ? replays[0]?.result : replays.map(({ schedule, result }) => ({ name: schedule.name, ...result }))),
    );
  } else {
    for (const [index, { schedule, result }] of replays.entries()) {
      const title = printable(
        `${schedule.name ?? `schedule ${index + 1}`}: n=${schedule.n}${asPrinted ? ", Algorithm 1 as printed" : ""}`,
      );
      // When there are many schedules, only those that fail are shown step by step.
      io.print(
        single || !result.ok
          ? [title, ...describeSteps(schedule, result), "", verdictOf(result)].join("\n")
          : `${title}: ok`,
      );
    }
    if (!single) io.print(`${replays.length} schedules: ${replays.length - failed} ok, ${failed} not`);
  }
  return failed > 0 ? 1 : 0;
}
