/** The solver seeks examples and counter-models in these clusters, so that each is real. No proof uses them. */
import { parse, redefine, type Script } from "./smtlib.js";

export interface Cluster {
  readonly description: string;
  /** They take the place of the specification's declarations. */
  readonly definitions: string;
}

/** Fixes the nodes, their powers and f, and makes `power` the real sum. */
function withPowers(powers: readonly number[], f = 1): Cluster {
  const nodes = powers.map((_, index) => `node${index}`);
  const each = (text: (node: string, index: number) => string) => nodes.map(text).join(" ");
  return {
    description: `f = ${f}, and the powers from node 0 on are ${powers.join(", ")}.`,
    definitions: `
      (declare-datatype Node (${each((node) => `(${node})`)}))
      (declare-datatype NodeSet ((set ${each((node) => `(has-${node} Bool)`)})))
      (define-fun member ((q Node) (S NodeSet)) Bool (or ${each((node) => `(and (= q ${node}) (has-${node} S))`)}))
      (define-fun intersection ((A NodeSet) (B NodeSet)) NodeSet
        (set ${each((node) => `(and (has-${node} A) (has-${node} B))`)}))
      (define-fun power ((S NodeSet)) Int (+ ${each((node, index) => `(ite (has-${node} S) ${powers[index]} 0)`)}))
      (define-fun W () Int (+ ${powers.join(" ")}))
      (define-fun f () Int ${f})
      ; These are proved for every sum, and the solver would be slow to find that out again.
      (define-fun laws-of-power () Bool true)`,
  };
}

const LONE_NODE = withPowers([1], 0);
const FIVE_EQUAL = withPowers([1, 1, 1, 1, 1]);
export const SIX_EQUAL = withPowers([1, 1, 1, 1, 1, 1]);
export const WEIGHTED = withPowers([3, 2, 2, 1, 1]);

/** The solver is slow to invent a past, so this gives one. It leaves open node 0's variables, and its step. */
export const LAGGING_NODE: Cluster = {
  description: `${SIX_EQUAL.description} Node 5 is Byzantine.
Nodes 1 to 5 have precommitted nil in round 0, x in round 1, and nil in round 2.
Node 0 has received all that, has sent nothing, and has scheduled OnTimeoutPrecommit(1).`,
  definitions: `${SIX_EQUAL.definitions}
    (define-fun correct-nodes () NodeSet (set true true true true true false))
    (declare-datatype Value ((none) (x) (y)))
    (define-fun nil () Value none)
    (define-fun validate ((v Value)) Bool true)
    (define-fun p () Node node0)
    (declare-const node0-before Variables)
    (define-fun state ((q Node)) Variables
      (ite (= q node0) node0-before (variables 2 precommit false 1 x nil)))
    (define-fun has-sent ((q Node) (m Message)) Bool
      (and (distinct q node0)
           (or (= m (Precommit 0 nil)) (= m (Precommit 1 x)) (= m (Precommit 2 nil))
               (and (= q node5) (or (= m (Proposal 1 x (- 1))) (= m (Proposal 2 x 1)))))))
    (define-fun did ((q Node) (a Action)) Bool
      (or (and ((_ is broadcast) a) (has-sent q (broadcast.message a)))
          (and (= q node0)
               (or (and ((_ is receive) a) (has-sent (receive.from a) (receive.message a)))
                   (= a (call-getValue 0))
                   (= a (schedule-OnTimeoutPrecommit 1))))))`,
};

/** Here node 0 can leave round 1 behind without ever being in it, whatever the order of its rules. */
const STILL_IN_ROUND_0: Cluster = {
  description: `${LAGGING_NODE.description}\nIt is still in round 0, and has no valid value.`,
  definitions: LAGGING_NODE.definitions.replace(
    "(declare-const node0-before Variables)",
    "(define-fun node0-before () Variables (variables 0 propose false (- 1) nil nil))",
  ),
};

export const COUNTER_MODEL_CLUSTERS = {
  power: [SIX_EQUAL, FIVE_EQUAL, WEIGHTED, LONE_NODE],
  protocol: [STILL_IN_ROUND_0, LAGGING_NODE],
};

export function inCluster(script: Script, { definitions }: Cluster): Script {
  return redefine(script, parse(definitions));
}

/** A value from a model, with a set's members and a node's variables spelled out. */
export function describeValue(value: string): string {
  const [kind, ...fields] = value
    .replace(/\(- (\d+)\)/g, "-$1")
    .replaceAll("none", "nil")
    .slice(1, -1)
    .split(" ");
  if (kind === "set") return `nodes {${fields.flatMap((has, node) => (has === "true" ? [node] : [])).join(", ")}}`;
  if (kind !== "variables") return value.replaceAll("none", "nil");
  const [round, step, , validRound, validValue, decision] = fields;
  return `round ${round}, step ${step}, valid (${validRound}, ${validValue}), decision ${decision}`;
}
