// Evaluates the proof's SMT-LIB definitions on concrete values. It knows the language, and nothing of the protocol.
import type { Script } from "../../spec/proof/smtlib.js";

/** A value of a datatype is an array of its constructor's name and its fields. */
export function same(a, b) {
  return a === b || (Array.isArray(a) && Array.isArray(b) && a.every((field, index) => same(field, b[index])));
}

const OPERATORS = {
  true: () => true,
  false: () => false,
  not: (a) => !a,
  "=": same,
  distinct: (a, b) => !same(a, b),
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
  "+": (a, b) => a + b,
  "*": (a, b) => a * b,
  "-": (a, ...rest) => (rest.length === 0 ? -a : rest.reduce((left, b) => left - b, a)),
};

/**
 * Gives a function for each name in the script. `declared` has one for each name that the script only declares, and
 * `domains` lists the values that a quantifier over each sort tries.
 */
export function interpret(script: Script, declared, domains) {
  const functions = { ...OPERATORS, ...declared };
  const definitions = new Map(script.filter(([kind]) => kind === "define-fun").map((command) => [command[1], command]));
  for (const [kind, , constructors] of script) {
    if (kind !== "declare-datatype") continue;
    for (const [name, ...fields] of constructors) {
      functions[name] = (...values) => [name, ...values];
      for (const [index, [field]] of fields.entries()) functions[field] = (value) => value[index + 1];
    }
  }

  function lookUp(name) {
    if (functions[name]) return functions[name];
    if (!definitions.has(name)) throw new Error(`${name} has no meaning here`);
    const [, , parameters, , term] = definitions.get(name);
    const body = compile(
      term,
      parameters.map(([parameter]) => parameter),
    );
    functions[name] = (...values) => body(values);
    return functions[name];
  }

  /** The result takes the values of the variables in `scope`, in the same order. */
  function compile(term, scope) {
    if (typeof term === "string") {
      const slot = scope.lastIndexOf(term);
      if (slot >= 0) return (values) => values[slot];
      if (!/^\d+$/.test(term)) return compile([term], scope);
      const number = Number(term);
      return () => number;
    }
    const [head, ...rest] = term;
    if (head === "!") return compile(rest[0], scope);
    if (head === "forall" || head === "exists") return compileQuantifier(head, rest[0], rest[1], scope);

    const operands = rest.map((operand) => compile(operand, scope));
    const [a, b, c] = operands;
    if (head === "and") return (values) => operands.every((operand) => operand(values));
    if (head === "or") return (values) => operands.some((operand) => operand(values));
    if (head === "ite") return (values) => (a(values) ? b(values) : c(values));
    if (head === "=>" && operands.length === 2) return (values) => !a(values) || b(values);
    const apply = lookUp(head);
    if (apply.length > 0 && head !== "-" && apply.length !== operands.length) {
      throw new Error(`${head} cannot take ${operands.length} operands here`);
    }
    if (operands.length === 0) return () => apply();
    if (operands.length === 1) return (values) => apply(a(values));
    if (operands.length === 2) return (values) => apply(a(values), b(values));
    return (values) => apply(...operands.map((operand) => operand(values)));
  }

  function compileQuantifier(quantifier, variables, term, scope) {
    if (variables.length === 0) return compile(term, scope);
    const [[name, sort], ...others] = variables;
    const body = compileQuantifier(quantifier, others, term, [...scope, name]);
    const decisive = quantifier === "exists";
    return (values) => {
      for (const value of domains[sort]()) {
        values[scope.length] = value;
        if (body(values) === decisive) return decisive;
      }
      return !decisive;
    };
  }

  return (name, ...values) => lookUp(name)(...values);
}
