import { parseDocument } from "../../input/document.js";
import { inFile } from "../../input/parse.js";
import { readText } from "../../input/text.js";
import type { Schedule } from "./schedule.js";
import { parseSchedule, SCHEDULE_KEYS } from "./schema.js";

/** Reads a JSON or YAML file that holds one schedule, a list of them, or one on each line. */
export async function readSchedules(path: string): Promise<Schedule[]> {
  const text = readText(path);
  const lines = text
    .split("\n")
    .map((line, index) => ({ line: line.trim(), source: `${path}, line ${index + 1}` }))
    .filter(({ line }) => line !== "");
  const isWhole = ({ line }: { line: string }) => line.startsWith("{") && line.endsWith("}") && /"steps"/i.test(line);
  const whole = lines.filter(isWhole);
  // The first line may be a title.
  if (whole.length > 1 || (whole.length === 1 && /\.(jsonl|ndjson)$/i.test(path) && lines.length > 1)) {
    const schedules: Schedule[] = [];
    for (const { line, source } of lines.filter(
      ({ line }, index) => !line.startsWith("#") && (index > 0 || line.startsWith("{")),
    )) {
      schedules.push(parseSchedule(await parseDocument(line, source), inFile(source)));
    }
    return schedules;
  }
  const document = await parseDocument(text, path, SCHEDULE_KEYS);
  if (!Array.isArray(document) || document.length === 0) return [parseSchedule(document, inFile(path))];
  return document.map((each, index) => parseSchedule(each, inFile(`${path}, schedule ${index + 1}`)));
}
