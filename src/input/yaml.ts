import { isDeepStrictEqual } from "node:util";
import { Composer, isAlias, isScalar, isSeq, Lexer, LineCounter, type ParsedNode, Parser, type YAMLMap } from "yaml";
import { InputError } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { addParsed, type Parsed, spellingOf } from "./spelling.js";
import { badSyntax, repeatedKey, type SyntaxFault, tooDeep } from "./syntax-errors.js";

const TAB_WIDTHS = [2, 4, 8];

/** Parses one YAML document. YAML forbids indenting with tabs, which is forgiven if their width does not matter. */
export function parseYaml(text: string, source: string): { value: unknown } | SyntaxFault {
  const asWritten = parseStrictly(text, source);
  if ("value" in asWritten || !/^ *\t/m.test(text)) return asWritten;

  const attempts = TAB_WIDTHS.map((width) => parseStrictly(expandTabs(text, width), source));
  const [reading, ...others] = attempts.filter((attempt) => "value" in attempt);
  if (others.some((other) => !isDeepStrictEqual(other, reading))) {
    throw new InputError(`${source} mixes tabs and spaces, and its meaning depends on a tab's width. Use spaces.`);
  }
  return reading ?? attempts[0] ?? asWritten;
}

/** Replaces the tabs in each line's indentation, which includes the dashes of list items. */
function expandTabs(text: string, width: number): string {
  return text.replace(/^[ \t-]*\t/gm, (indentation) => {
    const pieces = indentation.split("\t").slice(0, -1);
    return pieces.map((piece) => piece + " ".repeat(width - (piece.length % width))).join("");
  });
}

function parseStrictly(text: string, source: string): { value: unknown } | SyntaxFault {
  const lines = new LineCounter();
  lines.addNewLine(0);
  const lineAt = (offset: number) => lines.linePos(offset).line;
  const parser = new Parser(lines.addNewLine);
  const tokens = [];
  for (const lexeme of new Lexer().lex(text)) {
    tokens.push(...parser.next(lexeme));
    // The depth is checked while parsing, before anything recurses. The stack also holds the document and a scalar.
    if (parser.stack.length > LIMITS.nesting + 2) throw tooDeep(source);
  }
  tokens.push(...parser.end());

  // The library's checks for repeated keys, in maps and in ordered maps, take quadratic time.
  const composer = new Composer({
    logLevel: "error",
    uniqueKeys: false,
    resolveKnownTags: false,
    customTags: (tags) => tags.filter((tag) => typeof tag === "string" || !/:(omap|pairs|set)$/.test(tag.tag)),
  });
  const values: unknown[] = [];
  for (const { contents, errors, warnings } of composer.compose(tokens, true, text.length)) {
    const fault = errors[0] ?? warnings[0];
    if (fault) return { line: lineAt(fault.pos[0]), problem: fault.message.split("\n")[0]?.slice(0, 200) ?? "" };
    const { value } = new DataBuilder(source, lineAt).build(contents);
    if (value !== null) values.push(value);
  }
  if (values.length === 0) throw new InputError(`${source} is empty. Put some settings in it.`);
  if (values.length > 1) throw new InputError(`${source} holds ${values.length} documents. Keep one to a file.`);
  return { value: values[0] };
}

/**
 * Turns a document's nodes into plain data. The library's own `toJS` searches the document for each alias, which takes
 * quadratic time, and it drops the spelling of numbers.
 */
class DataBuilder {
  /** Each anchor's value, and the length that its text would have with the aliases in it written out. */
  private readonly anchors = new Map<string, { parsed: Parsed; length: number }>();
  /** How much longer the text would be with every alias so far written out. */
  private aliasedLength = 0;

  constructor(
    private readonly source: string,
    private readonly lineAt: (offset: number) => number,
  ) {}

  build(node: ParsedNode | null): Parsed {
    if (node === null) return { value: null };
    if (isAlias(node)) return this.expand(node.source, node.range[0]);
    const aliasedBefore = this.aliasedLength;
    let parsed: Parsed;
    if (isScalar(node)) {
      parsed = { value: node.value, written: typeof node.value === "number" ? node.source : undefined };
    } else parsed = { value: isSeq(node) ? this.buildList(node.items) : this.buildMap(node) };

    if (node.anchor) {
      const length = node.range[1] - node.range[0] + this.aliasedLength - aliasedBefore;
      this.anchors.set(node.anchor, { parsed, length });
    }
    return parsed;
  }

  private buildList(items: readonly ParsedNode[]): unknown[] {
    const list: unknown[] = [];
    for (const item of items) addParsed(list, list.length, this.build(item));
    return list;
  }

  private buildMap(node: YAMLMap.Parsed): object {
    const map = {};
    const merged: unknown[] = [];
    for (const pair of node.items) {
      const line = () => this.lineAt((pair.key ?? node).range[0]);
      const { value: key } = this.build(pair.key);
      if (typeof key === "object" && key !== null) {
        throw badSyntax(this.source, { line: line(), problem: "a key must be a name" });
      }
      const name = String(key ?? "");
      const parsed = this.build(pair.value);
      if (isScalar(pair.key) && pair.key.type === "PLAIN" && pair.key.source === "<<") merged.push(parsed.value);
      else if (Object.hasOwn(map, name)) throw repeatedKey(this.source, line(), name);
      else addParsed(map, name, parsed);
    }
    // `<<: *name` supplies the keys that the map does not have itself.
    for (const defaults of merged.flat()) {
      if (typeof defaults !== "object" || defaults === null) {
        throw badSyntax(this.source, { line: this.lineAt(node.range[0]), problem: "<< must be followed by a map" });
      }
      for (const [name, value] of Object.entries(defaults)) {
        if (!Object.hasOwn(map, name)) addParsed(map, name, { value, written: spellingOf(defaults, name) });
      }
    }
    return map;
  }

  private expand(anchor: string, offset: number): Parsed {
    const found = this.anchors.get(anchor);
    if (!found) {
      const problem = "aliases can only name an anchor whose value has ended before them";
      throw badSyntax(this.source, { line: this.lineAt(offset), problem });
    }
    this.aliasedLength += found.length;
    if (this.aliasedLength > LIMITS.fileBytes) {
      const limit = `${LIMITS.fileBytes / 2 ** 20} MiB`;
      throw new InputError(`${this.source}: its aliases expand to over the limit of ${limit}. Use fewer.`);
    }
    return found.parsed;
  }
}
