/// The attack of examples/round-skip.json, run with the printed rule and with the repair.
module roundSkip {
  import fastTendermint.* from "./fast-tendermint"

  pure val PROPOSERS = [4, 0, 1, 5, 2, 3]

  action timeOut(ids: List[int], kind: str, round: int): bool =
    ids.length().reps(i => feed(ids[i], Timeout({ kind: kind, round: round })))

  action deliver(ids: List[int], messages: List[Message]): bool =
    ids.length().reps(i => feed(ids[i], Deliver(messages)))

  /// Each node gets what the other senders really precommitted, then the Byzantine node's precommit for `value`.
  action hear(ids: List[int], round: int, senders: List[int], value: str): bool =
    ids.length().reps(i =>
      val others = precommitsOf(senders.select(id => id != ids[i]), round)
      feed(ids[i], Deliver(others.append(byzantinePrecommit(round, value)))))

  /// Empty if the round's proposer has not proposed.
  def proposalOf(round: int): List[Message] =
    proposals.fold([], (list, m) => if (m.round == round) list.append(ProposalMessage(m)) else list)

  run attack(asPrinted: bool): bool =
    begin({ proposers: PROPOSERS, asPrinted: asPrinted }, NOBODY)
      .then(5.reps(id => feed(id, Start)))
      // Round 0 fails, and node 4 is left in it.
      .then(timeOut([0, 1, 2, 3], "propose", 0))
      .then(hear([0, 1, 2, 3], 0, [0, 1, 2, 3], NIL))
      .then(timeOut([0, 1, 2, 3], "precommit", 0))
      // Round 1: four precommits for v0, so the Byzantine node can have it decided whenever it likes.
      .then(timeOut([0], "waitForValid", 1))
      .then(deliver([1, 2, 3], proposalOf(1)))
      .then(hear([0, 1, 2], 1, [0, 1, 2, 3], NIL))
      .then(timeOut([0, 1, 2], "precommit", 1))
      // Node 4 skips round 1. This is the step at which the two rules differ.
      .then(hear([4], 1, [0, 1, 2, 3], NIL))
      .then(timeOut([4], "precommit", 1))
      // Round 2 fails. Node 3 skips it, having heard nothing of round 1.
      .then(timeOut([0, 2, 4], "propose", 2))
      .then(hear([0, 1, 2, 4], 2, [0, 1, 2, 4], NIL))
      .then(timeOut([0, 1, 2, 4], "precommit", 2))
      .then(hear([3], 2, [0, 1, 2, 4], NIL))
      .then(timeOut([3], "precommit", 2))
      // Round 3: w gets the precommit of every node without a valid value.
      .then(deliver([0, 1, 2, 3, 4], [byzantineProposal(3, "w", -1)]))
      .then(hear([0, 1, 2, 3, 4], 3, [0, 1, 2, 3, 4], "w"))
      .then(timeOut([0, 1, 2, 3, 4], "precommit", 3))
      // Round 4: if w got 2f+1, node 2 re-proposes it and node 1 decides it.
      .then(deliver([0, 1, 3, 4], proposalOf(4)))
      .then(deliver([1], precommitsOf([0, 2, 3, 4], 4)))
      .then(deliver([0], [byzantinePrecommit(1, "v0")]))

  run printedTest = attack(true).expect(decisions == Set("v0", "w") and not(agreement) and not(lemma2))

  run repairedTest = attack(false).expect(decisions == Set("v0") and agreement and validity and lemma2)
}
