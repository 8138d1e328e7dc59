/** Reads and writes SMT-LIB, and makes the few changes to a script that the proof needs. */

export type Term = string | readonly Term[];
/** Every command in our files declares or defines one name. */
export type Command = readonly [kind: string, name: string, ...rest: Term[]];
export type Script = readonly Command[];

export function parse(text: string): Script {
  const open: Term[][] = [[]];
  for (const token of text.replace(/;.*/g, "").match(/[()]|[^\s()]+/g) ?? []) {
    if (token === "(") open.push([]);
    else {
      const term = token === ")" ? open.pop() : token;
      const parent = open.at(-1);
      if (term === undefined || !parent) throw new SyntaxError("the script closes a bracket that it has not opened");
      parent.push(term);
    }
  }
  const [commands, unclosed] = open;
  if (unclosed || !commands) throw new SyntaxError(`the script does not close ${print(unclosed?.slice(0, 2) ?? [])}`);
  return commands.map(asCommand);
}

/** An `assert` is refused, so that no assumption can hide in a file. */
function asCommand(term: Term): Command {
  if (typeof term !== "string") {
    const [kind, name, ...rest] = term;
    if (typeof kind === "string" && /^(declare|define)-/.test(kind) && typeof name === "string") {
      return [kind, name, ...rest];
    }
  }
  throw new SyntaxError(`${print(term)} is not a declaration or a definition`);
}

export function print(term: Term): string {
  return typeof term === "string" ? term : `(${term.map(print).join(" ")})`;
}

function commandFor(script: Script, name: string): Command {
  const command = script.find(([, other]) => other === name);
  if (!command) throw new ReferenceError(`the script has no ${name}`);
  return command;
}

/** The names that a definition of the form `(and a b …)` or `(or a b …)` lists. */
export function operandsOf(script: Script, name: string, operator: "and" | "or"): string[] {
  const body = commandFor(script, name).at(-1);
  if (typeof body === "string" || body?.[0] !== operator) throw new SyntaxError(`${name} is not an "${operator}"`);
  return body.slice(1).map(print);
}

/** Puts each of `changes` in the place of the command of the same name. A new name goes in with the change after it. */
export function redefine(script: Script, changes: Script): Script {
  const replacements = new Map<string, Command[]>();
  let pending: Command[] = [];
  for (const change of changes) {
    pending.push(change);
    if (!script.some(([, name]) => name === change[1])) continue;
    replacements.set(change[1], pending);
    pending = [];
  }
  if (pending[0]) throw new ReferenceError(`the script has no ${pending[0][1]}`);
  return script.flatMap((command) => replacements.get(command[1]) ?? [command]);
}

/** Forgets how these functions are defined. What is then proved holds for any definition of them. */
export function makeOpaque(script: Script, names: readonly string[]): Script {
  const declarations = names.map((name): Command => {
    const [, , parameters = [], sort = ""] = commandFor(script, name);
    return ["declare-fun", name, [...parameters].map(([, parameterSort = ""]) => parameterSort), sort];
  });
  return redefine(script, declarations);
}

/**
 * Where the script defines `next.state` by hand, each later definition `x` that depends on `state` gets a copy,
 * `next.x`, that depends on `next.state` instead. So the invariant is written once for both sides of a step.
 */
export function withSuccessors(script: Script, prefix: string): Script {
  const changed = new Set<string>();
  const rename = (term: Term): Term => {
    if (typeof term !== "string") return term.map(rename);
    return changed.has(term) ? prefix + term : term;
  };
  const mentionsChanged = ([, , ...rest]: Command) => print(rename(rest)) !== print(rest);
  return script.flatMap((command, index): Command[] => {
    const [kind, name, ...rest] = command;
    if (name.startsWith(prefix)) {
      changed.add(name.slice(prefix.length));
      const missed = script.slice(0, index).find((other) => !other[1].startsWith(prefix) && mentionsChanged(other));
      if (missed) throw new SyntaxError(`${missed[1]} must be defined after ${name}, or it would get no copy`);
      return [command];
    }
    if (!mentionsChanged(command)) return [command];
    const renamed = rest.map(rename);
    changed.add(name);
    return [command, [kind, prefix + name, ...renamed]];
  });
}

/**
 * Turns each predicate that hides a quantifier, and each of `others`, into a declared one that is asserted to equal its
 * body. The meaning is the same, but patterns can now match it. `x` and `next.x` are unfolded whenever either occurs.
 */
export function withNamedPredicates(script: Script, others: readonly string[] = []): Term[] {
  const predicates = script.filter(
    ([kind, name, parameters = [], , body = ""]) =>
      others.includes(name) ||
      (kind === "define-fun" && parameters.length > 0 && /\((forall|exists) /.test(print(body))),
  );
  const call = ([, name, parameters = []]: Command) => [name, ...[...parameters].map(([parameter = ""]) => parameter)];
  const meanings = predicates.map((predicate) => {
    const [, name, parameters = [], , body = ""] = predicate;
    const twins = predicates.filter(([, other]) => other.replace(/^next\./, "") === name.replace(/^next\./, ""));
    const patterns = twins.flatMap((twin) => [":pattern", [call(twin)]]);
    return ["assert", ["forall", parameters, ["!", ["=", call(predicate), body], ...patterns]]];
  });
  const names = predicates.map(([, name]) => name);
  return [...makeOpaque(script, names), ...meanings];
}

/** Asserts that a formula is false. Its outer `forall` variables become constants, so that a model shows them. */
export function denial(script: Script, name: string): Term[] {
  const formula = commandFor(script, name).at(-1) ?? name;
  if (typeof formula === "string" || formula[0] !== "forall") return [["assert", ["not", name]]];
  const [, variables = [], body = ""] = formula;
  return [...[...variables].map((variable) => ["declare-const", ...variable]), ["assert", ["not", body]]];
}

export function withoutPatterns(term: Term): Term {
  if (typeof term === "string") return term;
  return term[0] === "!" ? withoutPatterns(term[1] ?? []) : term.map(withoutPatterns);
}
