/// One correct node of Fast Tendermint, for one height, as pure functions. Each rule has the paper's name.
/// Values are strings and id(v) = v. docs/protocol.md gives the order of the rules and argues the repair.
module rules {
  pure val N = 6
  pure val F = 1
  pure val QUORUM = N - F
  pure val CERTIFICATE = 2 * F + 1

  pure val NIL = "nil"
  /// The one value that fails validate.
  pure val JUNK = "junk"
  pure def validate(value: str): bool = value != JUNK
  pure def getValue(node: int): str = ["v0", "v1", "v2", "v3", "v4", "v5"][node]

  /// `asPrinted` leaves out the round-skip repair.
  type Setup = { proposers: List[int], asPrinted: bool }
  type RoundValue = { round: int, value: str }
  type Proposal = { sender: int, round: int, value: str, validRound: int }
  type Precommit = { sender: int, round: int, value: str }
  type Message = ProposalMessage(Proposal) | PrecommitMessage(Precommit)
  /// `kind` is "propose", "precommit" or "waitForValid".
  type Timer = { kind: str, round: int }
  type Input = Start | Deliver(List[Message]) | Timeout(Timer)

  type Node = {
    id: int,
    // -1 before the start.
    round: int,
    // The paper's two steps, and "waitForValid" at a proposer that is inside that function.
    phase: str,
    valid: RoundValue,
    decision: str,
    // In the order received.
    proposals: List[Proposal],
    // Who precommitted what. An equivocator is listed under each of its values.
    voters: RoundValue -> Set[int],
    // For each round, the value that got 2f+1 precommits first.
    certified: int -> str,
    // Rounds with n-f precommits for anything, which the quorum any rule has yet to see.
    filled: Set[int],
    timers: Set[Timer],
    // What the latest input made it broadcast.
    sent: List[Message],
  }

  pure def newNode(id: int): Node = {
    id: id, round: -1, phase: "propose", valid: { round: -1, value: NIL }, decision: NIL,
    proposals: [], voters: Map(), certified: Map(), filled: Set(), timers: Set(), sent: [],
  }

  pure def proposer(setup: Setup, round: int): int = setup.proposers[round % setup.proposers.length()]

  // The message log.

  pure def votersFor(p: Node, vote: RoundValue): Set[int] =
    if (p.voters.keys().contains(vote)) p.voters.get(vote) else Set()

  pure def votersIn(p: Node, round: int): Set[int] =
    p.voters.keys().fold(Set(), (found, vote) => if (vote.round == round) found.union(p.voters.get(vote)) else found)

  pure def count(p: Node, m: Precommit): Node =
    val vote = { round: m.round, value: m.value }
    val senders = p.votersFor(vote).union(Set(m.sender))
    val before = p.votersIn(m.round)
    val certifies = m.value != NIL and senders.size() >= CERTIFICATE and not(p.certified.keys().contains(m.round))
    val fills = before.size() == QUORUM - 1 and not(before.contains(m.sender))
    {
      ...p,
      voters: p.voters.put(vote, senders),
      certified: if (certifies) p.certified.put(m.round, m.value) else p.certified,
      filled: if (fills) p.filled.union(Set(m.round)) else p.filled,
    }

  pure def keep(p: Node, m: Proposal): Node = { ...p, proposals: p.proposals.append(m) }

  // Effects. A broadcast reaches its sender at once.

  pure def schedule(p: Node, kind: str, round: int): Node =
    { ...p, timers: p.timers.union(Set({ kind: kind, round: round })) }

  pure def precommit(p: Node, value: str): Node =
    val m = { sender: p.id, round: p.round, value: value }
    { ...p, phase: "precommit", sent: p.sent.append(PrecommitMessage(m)) }.count(m)

  pure def propose(p: Node): Node =
    val value = if (p.valid.value == NIL) getValue(p.id) else p.valid.value
    val m = { sender: p.id, round: p.round, value: value, validRound: p.valid.round }
    { ...p, phase: "propose", sent: p.sent.append(ProposalMessage(m)) }.keep(m).schedule("propose", p.round)

  // Algorithm 1. A rule that is not enabled returns the node unchanged.

  pure def startRound(p: Node, setup: Setup, round: int): Node =
    val entered = { ...p, round: round, phase: "propose" }
    if (setup.proposer(round) != p.id) entered.schedule("propose", round)
    else if (round == 0) entered.propose()
    else { ...entered, phase: "waitForValid" }.schedule("waitForValid", round)

  pure def observationRule(p: Node, round: int): Node =
    if (round > p.valid.round and p.certified.keys().contains(round))
      { ...p, valid: { round: round, value: p.certified.get(round) } }
    else p

  pure def waitForValid(p: Node): Node =
    if (p.phase != "waitForValid") p
    else
      val informed = range(0, p.round).foldl(p, (q, round) => q.observationRule(round))
      if (informed.valid.round == p.round - 1) informed.propose() else informed

  pure def freshProposalRule(p: Node, m: Proposal): Node =
    p.precommit(if (validate(m.value) and (p.valid.round == -1 or p.valid.value == m.value)) m.value else NIL)

  pure def reProposalRule(p: Node, m: Proposal): Node =
    val cited = { round: m.validRound, value: m.value }
    if (cited.round < 0 or cited.round >= p.round or p.votersFor(cited).size() < CERTIFICATE) p
    else if (p.valid.round <= cited.round) { ...p, valid: cited }.precommit(m.value)
    else p.precommit(if (p.valid.value == m.value) m.value else NIL)

  pure def proposalRules(p: Node): Node =
    if (p.phase != "propose") p
    else p.proposals.foldl(p, (q, m) =>
      if (m.round != q.round or q.phase != "propose") q
      else if (m.validRound == -1) q.freshProposalRule(m)
      else q.reProposalRule(m))

  pure def quorumAnyRule(p: Node): Node =
    if (p.filled == Set()) p
    else p.filled.fold({ ...p, filled: Set() }, (q, round) =>
      if (round >= q.round) q.schedule("precommit", round) else q)

  pure def decisionRule(p: Node): Node =
    p.voters.keys().fold(p, (q, vote) =>
      if (p.voters.get(vote).size() >= QUORUM
          and p.proposals.select(m => m.validRound == -1 and m.value == vote.value) != [])
        { ...q, decision: vote.value }
      else q)

  pure def onTimeoutPropose(p: Node, round: int): Node =
    if (round == p.round and p.phase == "propose") p.precommit(NIL) else p

  /// The repair is the call to the observation rule.
  pure def onTimeoutPrecommit(p: Node, setup: Setup, round: int): Node =
    if (round < p.round) p
    else (if (setup.asPrinted) p else p.observationRule(round)).startRound(setup, round + 1)

  // From an input to the rules.

  /// One pass is enough: a rule enables only later ones, except that a broadcast can enable the decision rule.
  pure def fireRules(p: Node): Node =
    val checked = p.decisionRule()
    if (checked.decision != NIL) checked
    else
      val moved = p.waitForValid().proposalRules()
      val q = if (moved.sent.length() > p.sent.length()) moved.decisionRule() else moved
      if (q.decision != NIL) q
      else if (q.phase == "waitForValid") q.quorumAnyRule()
      else q.observationRule(q.round).quorumAnyRule()

  pure def receive(p: Node, setup: Setup, message: Message): Node =
    if (p.decision != NIL) p
    else
      val q = match message {
        | ProposalMessage(m) => if (m.sender == setup.proposer(m.round)) p.keep(m) else p
        | PrecommitMessage(m) => p.count(m)
      }
      if (q.round < 0) q else q.fireRules()

  pure def expire(p: Node, setup: Setup, timer: Timer): Node =
    val q = { ...p, timers: p.timers.exclude(Set(timer)) }
    if (q.decision != NIL) q
    else if (timer.kind == "propose") q.onTimeoutPropose(timer.round).fireRules()
    else if (timer.kind == "precommit") q.onTimeoutPrecommit(setup, timer.round).fireRules()
    else if (timer.round == q.round and q.phase == "waitForValid") q.propose().fireRules()
    else q

  pure def handle(p: Node, setup: Setup, input: Input): Node =
    val quiet = { ...p, sent: [] }
    match input {
      | Start => quiet.startRound(setup, 0).fireRules()
      | Deliver(messages) => messages.foldl(quiet, (q, message) => q.receive(setup, message))
      | Timeout(timer) => quiet.expire(setup, timer)
    }
}
