import type { NodeId } from "../consensus/types.js";

/** What can be set on a link. Times are one-way, in milliseconds; `bandwidth` is the sender's, in bytes a second. */
export interface LinkSettings {
  delay?: number | undefined;
  jitter?: number | undefined;
  loss?: number | undefined;
  duplicate?: number | undefined;
  bandwidth?: number | undefined;
}

/** Without `from` or `to`, all nodes. */
export interface LinkSelector {
  from?: NodeId[] | undefined;
  to?: NodeId[] | undefined;
}

export type LinkRule = LinkSettings & LinkSelector;

/** How fault events have changed the configured network. The coordinator pushes it to every sender. */
export interface NetworkState {
  /** Nodes in no group form one more. */
  readonly groups: readonly (readonly NodeId[])[];
  readonly cuts: readonly LinkSelector[];
  /** Later rules win. */
  readonly rules: readonly LinkRule[];
}

export const HEALED: NetworkState = { groups: [], cuts: [], rules: [] };

export function selects({ from, to }: LinkSelector, sender: NodeId, receiver: NodeId): boolean {
  return (from?.includes(sender) ?? true) && (to?.includes(receiver) ?? true);
}

export function groupOf({ groups }: NetworkState, node: NodeId): number {
  return groups.findIndex((group) => group.includes(node));
}

/** Leaves out earlier rules that the new one hides, so that repeating an event does not grow the list. */
export function withRule<Rule extends LinkSelector>(rules: readonly Rule[], rule: Rule): Rule[] {
  const hidden = (old: Rule) =>
    String(old.from) === String(rule.from) &&
    String(old.to) === String(rule.to) &&
    Object.keys(old).every((key) => key in rule);
  return [...rules.filter((old) => !hidden(old)), rule];
}

/** Whether any message at all can take this link. `loss` is the configured network's. */
export function isOpen(network: NetworkState, loss: number, sender: NodeId, receiver: NodeId): boolean {
  if (network.cuts.some((cut) => selects(cut, sender, receiver))) return false;
  return (
    (network.rules.findLast((rule) => rule.loss !== undefined && selects(rule, sender, receiver))?.loss ?? loss) < 1
  );
}
