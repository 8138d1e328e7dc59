/** The errors that the JSON and YAML readers share. */
import { InputError } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import { quote } from "./suggest.js";

/** Why a text is not in a format. It is returned rather than thrown, because another reading may yet succeed. */
export interface SyntaxFault {
  readonly line: number;
  readonly problem: string;
}

export function badSyntax(source: string, { line, problem }: SyntaxFault): InputError {
  return new InputError(`${source}, line ${line}: ${problem}. Mend the syntax there.`);
}

export function tooDeep(source: string): InputError {
  return new InputError(`${source} nests deeper than the limit of ${LIMITS.nesting} levels. Flatten it.`);
}

export function repeatedKey(source: string, line: number, key: string): InputError {
  return new InputError(
    `${source}, line ${line}: Map keys must be unique, and ${quote(key)} is given twice. Keep one.`,
  );
}
