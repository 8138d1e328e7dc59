const orNull = (value) => (value === "nil" ? null : value);

function toMessage({ tag, value: { sender: from, round, value, validRound } }) {
  return tag === "ProposalMessage"
    ? { type: "proposal", from, round, value, validRound }
    : { type: "precommit", from, round, value: orNull(value) };
}

function toInput({ tag, value }) {
  if (tag === "Start") return { start: true };
  return tag === "Timeout" ? { timeout: value } : { deliver: value.map(toMessage) };
}

/** A schedule with the trace's inputs, which expects the model's state after each of them. */
export function toSchedule([initial, ...states]) {
  const steps = states.map(({ last, nodes }) => {
    const { round, valid, decision, sent } = nodes.get(last.node);
    const expect = {
      // A core is in round 0 before its start, too.
      round: Math.max(round, 0),
      valid: { round: valid.round, value: orNull(valid.value) },
      decision: orNull(decision),
      sent: sent.map(toMessage),
    };
    return { node: last.node, ...toInput(last.input), expect };
  });
  const correct = [...initial.nodes.keys()].sort();
  return { n: 6, f: 1, correct, proposers: initial.setup.proposers, invalid: ["junk"], steps };
}

/** How often the schedules reach each behaviour that is hard to reach by chance. */
export function coverage(schedules) {
  const counts = {
    steps: 0,
    reProposals: 0,
    reProposalVotes: 0,
    refusals: 0,
    skips: 0,
    skipsThatObserve: 0,
    decisions: 0,
    laterDecisions: 0,
  };
  for (const { steps } of schedules) {
    counts.steps += steps.length;
    const latest = new Map();
    for (const { node, deliver, expect: now } of steps) {
      const before = latest.get(node) ?? { round: 0, decision: null };
      latest.set(node, now);
      const vote = deliver && now.sent.find(({ type }) => type === "precommit");
      const skipped = now.round > before.round + 1;
      const decided = now.decision !== before.decision;
      if (now.sent.some(({ validRound }) => validRound >= 0)) counts.reProposals++;
      if (vote?.value && deliver[0].validRound >= 0) counts.reProposalVotes++;
      if (vote?.value === null) counts.refusals++;
      if (skipped) counts.skips++;
      if (skipped && now.valid.round === now.round - 1) counts.skipsThatObserve++;
      if (decided) counts.decisions++;
      if (decided && now.round > 0) counts.laterDecisions++;
    }
  }
  return counts;
}
