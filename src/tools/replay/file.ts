import { parseDocument } from "../../input/document.js";
import { inFile } from "../../input/parse.js";
import { readText, type Warn } from "../../input/text.js";
import type { Schedule } from "./schedule.js";
import { parseSchedule, SCHEDULE_KEYS } from "./schema.js";

/** Reads a JSON or YAML file that holds one schedule, a list of them, or one on each line. */
export async function readSchedules(path: string, warn?: Warn): Promise<Schedule[]> {
  const text = readText(path, warn);
  const lines = filledLines(text);
  const whole = lines.filter(({ line }) => isWholeSchedule(line)).length;
  if (whole > 1 || (whole === 1 && /\.(jsonl|ndjson)$/i.test(path) && lines.length > 1)) {
    const schedules: Schedule[] = [];
    for (const [index, { line, number }] of lines.entries()) {
      const isTitle = index === 0 && !line.startsWith("{");
      if (isTitle || /^(#|\/\/|```)/.test(line)) continue;
      const source = `${path}, line ${number}`;
      schedules.push(parseSchedule(await parseDocument(line, source), inFile(source)));
    }
    return schedules;
  }
  const document = await parseDocument(text, path, SCHEDULE_KEYS);
  if (!Array.isArray(document) || document.length === 0) return [parseSchedule(document, inFile(path))];
  return document.map((each, index) => parseSchedule(each, inFile(`${path}, schedule ${index + 1}`)));
}

function filledLines(text: string): { line: string; number: number }[] {
  const lines = [];
  for (const [index, written] of text.split("\n").entries()) {
    const line = written.trim();
    if (line !== "") lines.push({ line, number: index + 1 });
  }
  return lines;
}

function isWholeSchedule(line: string): boolean {
  return line.startsWith("{") && line.endsWith("}") && /"steps"/i.test(line);
}
