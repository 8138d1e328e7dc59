/** CometBFT's query language, such as `tm.event = 'Tx' AND tx.height > 5`. */

type Comparison = "=" | "<" | "<=" | ">" | ">=";

export interface Condition {
  readonly key: string;
  readonly operator: Comparison | "CONTAINS" | "EXISTS";
  /** Absent for `EXISTS`, and for a date or a time, which no attribute here holds. */
  readonly operand: string | number | undefined;
}

/** An event's attributes, by key. */
export type Attributes = Readonly<Record<string, readonly string[]>>;

const LONGEST_QUERY = 512;
const OPERAND = String.raw`'(?<text>[^']*)'|(?<number>\d+(?:\.\d+)?)|(?:DATE|TIME) [\w:.+-]+`;
const CONDITION = String.raw`\s*(?<key>\w[\w.-]*)(?:\s+EXISTS|\s*(?<operator><=|>=|[<>=]|(?<=\s)CONTAINS)\s*(?:${OPERAND}))`;

export function parseQuery(query: string): Condition[] {
  if (query.length > LONGEST_QUERY) throw new Error("maximum query length exceeded");
  const next = new RegExp(String.raw`${CONDITION}(?:\s*$|(?<and>\s+AND\s))`, "y");
  const conditions: Condition[] = [];
  for (let more = true; more; ) {
    const offset = next.lastIndex;
    const { key, operator = "EXISTS", text, number, and } = next.exec(query)?.groups ?? {};
    if (key === undefined)
      throw new Error(`failed to parse query: offset ${offset}: expected a condition, such as tx.height = 5`);
    const operand = number === undefined ? text : Number(number);
    conditions.push({ key, operator: operator as Condition["operator"], operand });
    more = and !== undefined;
  }
  return conditions;
}

export function matches(conditions: readonly Condition[], attributes: Attributes): boolean {
  return conditions.every(
    (condition) =>
      Object.hasOwn(attributes, condition.key) && attributes[condition.key]?.some((value) => holds(condition, value)),
  );
}

/** The heights that conditions on a height allow. There are none if `from` is above `to`. */
export function heightsAllowed(conditions: readonly Condition[]): { from: number; to: number } {
  let [from, to] = [1, Infinity];
  for (const { operator, operand } of conditions) {
    if (operator === "EXISTS") continue;
    const bound = Number(operand);
    if (operator === "CONTAINS" || Number.isNaN(bound)) throw new Error("a height can only be compared with a number");
    if (operator === ">") from = Math.max(from, Math.floor(bound) + 1);
    if (operator === ">=" || operator === "=") from = Math.max(from, Math.ceil(bound));
    if (operator === "<") to = Math.min(to, Math.ceil(bound) - 1);
    if (operator === "<=" || operator === "=") to = Math.min(to, Math.floor(bound));
  }
  return { from, to };
}

function holds({ operator, operand }: Condition, value: string): boolean {
  if (operator === "EXISTS") return true;
  if (typeof operand === "string")
    return operator === "CONTAINS" ? value.includes(operand) : operator === "=" && value === operand;
  if (operand === undefined || operator === "CONTAINS") return false;
  const difference = Number(value) - operand;
  if (difference === 0) return operator.includes("=");
  return difference < 0 ? operator.includes("<") : difference > 0 && operator.includes(">");
}
