import { InputError } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { nearest } from "./suggest.js";
import { badSyntax, type SyntaxFault, tooDeep } from "./syntax-errors.js";

/**
 * Parses YAML or JSON within the limits. `keys` are those expected at the top, and tell a title on the first line
 * from a mistyped setting.
 */
export async function parseDocument(text: string, source: string, keys: readonly string[] = []): Promise<unknown> {
  // Fences come with text pasted from Markdown.
  const body = withoutTitle(text.replace(/^[ \t]*```\w*[ \t]*$/gm, ""), keys);

  let jsonFault: SyntaxFault | undefined;
  if (/^\s*([[{]|\/[/*])/.test(body)) {
    const json = (await import("./json.js")).parseJson(body, source);
    if ("value" in json) return json.value;
    jsonFault = json;
  }
  if (body.length > LIMITS.yamlBytes) {
    const why = jsonFault ? ` (line ${jsonFault.line}: ${jsonFault.problem})` : "";
    const limit = `${LIMITS.yamlBytes / 2 ** 20} MiB`;
    throw new InputError(
      `${source} is over the ${limit} limit for YAML, and is not JSON${why}. Use JSON, or a smaller file.`,
    );
  }

  // Text in braces that is not JSON may still be YAML, such as `{ at: 1s, crash: 2 }`.
  const withoutLineComments = body.replace(/^[ \t]*\/\/.*$/gm, "");
  const yaml = (await import("./yaml.js")).parseYaml(withoutLineComments, source);
  // Where JSON has comments, the YAML parser stumbles on those before it reaches the real fault.
  if (!("value" in yaml)) throw badSyntax(source, jsonFault && /\/\*|\s\/\//.test(body) ? jsonFault : yaml);
  if (deeperThan(yaml.value, LIMITS.nesting)) throw tooDeep(source);
  return yaml.value;
}

/** Blanks a first line of plain words, keeping the line numbers. */
function withoutTitle(text: string, keys: readonly string[]): string {
  // The title may come after lines of comments.
  const start = text.search(/^[ \t]*(?!\/\/)\S/m);
  const end = text.indexOf("\n", start);
  const line = text.slice(start, end).trim();
  if (start < 0 || end < 0 || !/^[\p{L}\p{N}]/u.test(line) || /[:={[]|\*\//.test(line)) return text;
  const words = line.split(/\s+/, 4);
  const maybeSetting = words.length <= 3 && nearest(words[0] ?? "", keys) !== undefined;
  return maybeSetting ? text : text.slice(0, start) + text.slice(end);
}

/** Aliases can make a value nest deeper than its text does. */
function deeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => deeperThan(child, levels - 1));
}
