// Checks that what real cores do is a run of spec/proof/rules.smt2, by evaluating the text that the solver is given.
import type { Script } from "../../spec/proof/smtlib.js";
import { rulesOf } from "../../spec/proof/specification.js";
import type { Protocol } from "../../src/consensus/types.js";
import { interpret, same } from "./evaluate.js";

/** The same protocol, but with a record of each core's inputs, effects and variables. It is for one run. */
export function recorded(protocol: Protocol) {
  const run = { options: undefined, initial: new Map(), calls: [] };
  const createCore = (options) => {
    const core = protocol.createCore(options);
    const handle = core.handle.bind(core);
    run.options = options;
    run.initial.set(options.self, variablesOf(core));
    core.handle = (input) => {
      const effects = handle(input);
      run.calls.push({ node: options.self, input, effects, variables: variablesOf(core) });
      return effects;
    };
    return core;
  };
  return { protocol: { ...protocol, createCore }, run };
}

function variablesOf({ state: { round, step, proposed, valid }, decision }) {
  return ["variables", round, [step], proposed, valid.round, valid.id, decision];
}

function messageOf({ type, round, id, validRound }) {
  if (type === "proposal") return ["Proposal", round, id, validRound];
  if (type === "precommit") return ["Precommit", round, id];
  throw new Error(`the relation has no ${type}`);
}

const receipt = (message) => ["receive", message.from, messageOf(message)];

/** The relation lets the other timers fire at any moment, and has validate as a predicate, so those are no actions. */
function actionsOf({ input, effects }) {
  const actions = "from" in input ? [receipt(input)] : [];
  for (const effect of effects) {
    if (effect.type === "broadcast") actions.push(["broadcast", messageOf(effect.message)], receipt(effect.message));
    else if (effect.type === "getValue") actions.push(["call-getValue", effect.round]);
    else if (effect.kind === "precommit") actions.push(["schedule-OnTimeoutPrecommit", effect.round]);
  }
  return actions;
}

const NOTHING = ["nothing"];
const keyOf = (node, action) => `${node} ${JSON.stringify(action)}`;
const upTo = (count) => [...Array(count).keys()];

/** The relation's state, moved along by the calls of a recorded run. */
export class Follower {
  /** The name of each rule fired so far. */
  readonly fired = [];
  /** Evaluates any formula of the specification in the present state. */
  readonly evaluate;
  private readonly rules;
  private readonly correct;
  private readonly did = new Set();
  private readonly precommits;
  private state;
  private step;

  constructor(specification: Script, { options, initial, calls }) {
    const { powers, thresholds, proposer } = options;
    const actions = calls.flatMap(actionsOf);
    const messages = actions.filter(([kind]) => kind === "receive").map(([, , message]) => message);
    const invalid = calls.filter(({ input }) => input.valid === false).map(({ input }) => input.id);
    this.rules = rulesOf(specification);
    this.correct = [...initial.keys()];
    this.state = initial;
    this.precommits = [...new Map(messages.filter(([kind]) => kind === "Precommit").map((m) => [`${m}`, m])).values()];

    // A set of nodes is a bit mask.
    const nodes = upTo(powers.length);
    const sets = upTo(2 ** powers.length).reverse();
    const member = (node, set) => ((set >> node) & 1) === 1;
    const power = upTo(sets.length).map((set) => nodes.reduce((sum, q) => sum + (member(q, set) ? powers[q] : 0), 0));
    const declared = {
      member,
      power: (set) => power[set],
      W: () => power.at(-1),
      f: () => thresholds.faulty,
      "correct-nodes": () => this.correct.reduce((set, node) => set | (1 << node), 0),
      nil: () => null,
      validate: (id) => !invalid.includes(id),
      proposer,
      state: (node) => this.state.get(node),
      did: (node, action) => this.did.has(keyOf(node, action)),
      p: () => this.step.node,
      after: () => this.step.after,
      action: () => this.step.action,
    };
    // Rounds and values that no message names have no precommits and no proposal, so no rule depends on them.
    const rounds = [...new Set(messages.map(([, round]) => round))];
    const values = [...new Set([null, ...messages.map(([, , id]) => id)])];
    this.evaluate = interpret(specification, declared, {
      Node: () => nodes,
      NodeSet: () => sets,
      Int: () => rounds,
      Value: () => values,
      Message: () => (this.step.action[0] === "receive" ? [this.step.action[2]] : []),
      Action: () => actions,
    });
  }

  /** A core fires several rules in one call. This finds steps that do just its actions, and end in its variables. */
  follow(call): boolean {
    const { node, effects, variables } = call;
    if (effects.some(({ type, id }) => type === "decide" && id !== variables.at(-1))) return false;
    const actions = actionsOf(call);
    const candidates = this.waypoints(this.state.get(node), variables);
    const visited = new Set();

    const search = (done) => {
      const here = this.state.get(node);
      if (done === actions.length && same(here, variables)) return true;
      const place = keyOf(done, here);
      if (visited.has(place)) return false;
      visited.add(place);
      const viaAction = (after) => this.tryStep({ node, after, action: actions[done] }, () => search(done + 1));
      const viaNothing = (after) => this.tryStep({ node, after, action: NOTHING }, () => search(done));
      return (done < actions.length && [here, ...candidates].some(viaAction)) || candidates.some(viaNothing);
    };
    return search(0);
  }

  /** The variables that a node might pass through. A gap here could only make the check fail, never pass. */
  private waypoints(from, to) {
    if (same(from, to)) return [];
    const either = (index) => new Set([to[index], from[index]]);
    const between = this.precommits.filter(([, round, id]) => id !== null && from[4] <= round && round <= to[4]);
    const valids = [to.slice(4, 6), from.slice(4, 6), ...between.map(([, round, id]) => [round, id])];
    const found = new Map([[`${to}`, to]]);
    for (const valid of valids)
      for (const round of either(1))
        for (const step of ["propose", "precommit"])
          for (const proposed of [false, true])
            for (const decision of either(6)) {
              const variables = ["variables", round, [step], proposed, ...valid, decision];
              found.set(JSON.stringify(variables), variables);
            }
    return [...found.values()];
  }

  /** Takes the step if some rule allows it, and takes it back unless `rest` succeeds from there. */
  private tryStep(step, rest) {
    this.step = step;
    const rule = this.evaluate("p-is-correct") && this.rules.find((name) => this.evaluate(name));
    if (!rule) return false;
    const before = this.state;
    const added = this.correct
      .filter((node) => this.evaluate("next.did", node, step.action) && !this.evaluate("did", node, step.action))
      .map((node) => keyOf(node, step.action));
    this.state = new Map(this.correct.map((node) => [node, this.evaluate("next.state", node)]));
    for (const key of added) this.did.add(key);
    this.fired.push(rule);
    if (rest()) return true;

    this.fired.pop();
    for (const key of added) this.did.delete(key);
    this.state = before;
    return false;
  }
}

/** Follows a whole run. `stray` is the first call that the relation does not allow. */
export function conform(specification: Script, run, afterEachCall = (_evaluate) => {}) {
  const follower = new Follower(specification, run);
  const { evaluate, fired } = follower;
  for (const name of ["fault-model", "initial"]) if (!evaluate(name)) throw new Error(`the run breaks ${name}`);
  const stray = run.calls.find((call) => {
    if (!follower.follow(call)) return true;
    afterEachCall(evaluate);
    return false;
  });
  return { fired, stray };
}
