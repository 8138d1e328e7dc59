import { printParseErrorCode, visit } from "jsonc-parser";
import { LIMITS } from "../base/limits.js";
import { addParsed, type Parsed } from "./spelling.js";
import { repeatedKey, type SyntaxFault, tooDeep } from "./syntax-errors.js";

/** Parses JSON that may have comments and trailing commas. A repeated key is an error. */
export function parseJson(text: string, source: string): { value: unknown } | SyntaxFault {
  const root: unknown[] = [];
  const enclosing: object[] = [];
  let container: object = root;
  let key = "";
  let fault: SyntaxFault | undefined;

  const add = (parsed: Parsed) => addParsed(container, Array.isArray(container) ? container.length : key, parsed);
  const open = (value: object) => {
    if (enclosing.length === LIMITS.nesting) throw tooDeep(source);
    add({ value });
    enclosing.push(container);
    container = value;
  };
  const close = () => {
    container = enclosing.pop() ?? root;
  };
  try {
    visit(
      text,
      {
        onObjectBegin: () => open({}),
        onArrayBegin: () => open([]),
        onObjectEnd: close,
        onArrayEnd: close,
        onObjectProperty(name, _offset, _length, lineIndex) {
          if (Object.hasOwn(container, name)) throw repeatedKey(source, lineIndex + 1, name);
          key = name;
        },
        onLiteralValue(value: unknown, offset, length) {
          add({ value, written: typeof value === "number" ? text.slice(offset, offset + length) : undefined });
        },
        onError(code, _offset, _length, lineIndex) {
          const words = printParseErrorCode(code).replace(/\B[A-Z]/g, " $&");
          fault = { line: lineIndex + 1, problem: words.toLowerCase() };
          // The parser would go on after an error, and only a throw stops it.
          throw fault;
        },
      },
      { allowTrailingComma: true },
    );
  } catch (error) {
    if (fault) return fault;
    throw error;
  }
  return { value: root[0] };
}
