import { InputError, messageOf } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { nearest } from "./suggest.js";

/**
 * Parses YAML or JSON within the limits. `keys` are those expected at the top, and tell a title on the first line
 * from a mistyped setting.
 */
export async function parseDocument(text: string, source: string, keys: readonly string[] = []): Promise<unknown> {
  // Fences come with text pasted from Markdown, and line comments with JSON written by hand.
  const body = withoutTitle(text.replace(/^[ \t]*(```\w*|\/\/.*)[ \t]*$/gm, ""), keys);
  const tooDeep = () =>
    new InputError(`${source} nests deeper than the limit of ${LIMITS.nesting} levels. Flatten it.`);
  if (/^\s*[[{]/.test(body) && bracketDepth(body) > LIMITS.nesting) throw tooDeep();
  const value = body.length > LIMITS.yamlBytes ? parseJson(body, source) : await parseYaml(body, source, tooDeep);
  if (deeperThan(value, LIMITS.nesting)) throw tooDeep();
  return value;
}

function parseJson(text: string, source: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const limit = `${LIMITS.yamlBytes / 2 ** 20} MiB`;
    throw new InputError(
      `${source} is over the ${limit} limit for YAML, and is not JSON (${messageOf(error).split("\n")[0]}). Use JSON, or a smaller file.`,
    );
  }
}

/** Small JSON files are read as YAML too, because this parser gives line numbers and refuses a repeated key. */
async function parseYaml(text: string, source: string, tooDeep: () => Error): Promise<unknown> {
  const { Composer, Lexer, LineCounter, Parser } = await import("yaml");
  const lines = new LineCounter();
  lines.addNewLine(0);
  const parser = new Parser(lines.addNewLine);
  const tokens = [];
  for (const lexeme of new Lexer().lex(text)) {
    tokens.push(...parser.next(lexeme));
    // The depth is checked while parsing, before anything recurses. The stack also holds the document and a scalar.
    if (parser.stack.length > LIMITS.nesting + 2) throw tooDeep();
  }
  tokens.push(...parser.end());

  const documents = [...new Composer({ logLevel: "error" }).compose(tokens, true, text.length)];
  const fault = documents.flatMap(({ errors, warnings }) => [...errors, ...warnings])[0];
  if (fault) {
    throw new InputError(
      `${source}, line ${lines.linePos(fault.pos[0]).line}: ${fault.message.split("\n")[0]}. Mend the syntax there.`,
    );
  }
  let values: unknown[];
  try {
    values = documents
      .map((document) => document.toJS({ maxAliasCount: LIMITS.yamlAliases }))
      .filter((value) => value !== null);
  } catch (error) {
    throw new InputError(
      `${source}: ${messageOf(error)} (the limit is ${LIMITS.yamlAliases} expanded aliases). Write the values out.`,
    );
  }
  if (values.length === 0) throw new InputError(`${source} is empty. Put some settings in it.`);
  if (values.length > 1) throw new InputError(`${source} holds ${values.length} documents. Keep one to a file.`);
  return values[0];
}

/** Blanks a first line of plain words, keeping the line numbers. */
function withoutTitle(text: string, keys: readonly string[]): string {
  const start = text.search(/\S/);
  const end = text.indexOf("\n", start);
  const line = text.slice(start, end).trim();
  if (start < 0 || end < 0 || !/^[\p{L}\p{N}][^:={[]*$/u.test(line)) return text;
  const words = line.split(/\s+/);
  const maybeSetting = words.length <= 3 && nearest(words[0] ?? "", keys) !== undefined;
  return maybeSetting ? text : text.slice(0, start) + text.slice(end);
}

function bracketDepth(json: string): number {
  let depth = 0;
  let deepest = 0;
  let inString = false;
  for (let index = 0; index < json.length; index++) {
    const character = json[index];
    if (inString && character === "\\") index++;
    else if (character === '"') inString = !inString;
    else if (!inString && (character === "[" || character === "{")) deepest = Math.max(deepest, ++depth);
    else if (!inString && (character === "]" || character === "}")) depth--;
  }
  return deepest;
}

/** Aliases can nest deeper than the text does, even without end. */
function deeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== "object" || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => deeperThan(child, levels - 1));
}
