/// Five correct nodes and a Byzantine one, on a network that delays, reorders, repeats and loses messages.
/// There is no clock: a timer may fire at any moment. So this model speaks of safety only.
module fastTendermint {
  import rules.* from "./rules"
  export rules.*

  pure val CORRECT = Set(0, 1, 2, 3, 4)
  pure val BYZANTINE = 5
  pure val NOBODY = -1

  var setup: Setup
  var nodes: int -> Node
  /// All that the correct nodes have broadcast.
  var proposals: Set[Proposal]
  var precommits: Set[Precommit]
  /// The step that led to this state, so that a trace can be replayed on the implementation.
  var last: { node: int, input: Input }
  /// Steers the random simulation only: this node, if any, seldom hears its own round end, so it has to skip.
  var straggler: int

  // Invariants.

  val decisions = CORRECT.map(id => nodes.get(id).decision).exclude(Set(NIL))

  val agreement = decisions.size() <= 1

  val validity = decisions.forall(value => validate(value))

  /// What reaches the threshold if the Byzantine node adds its precommit, as it may at any time.
  def withinReach(threshold: int): Set[RoundValue] =
    precommits
      .filter(m => m.value != NIL)
      .map(m => { round: m.round, value: m.value })
      .filter(vote => precommits.filter(m => m.round == vote.round and m.value == vote.value).size() + F >= threshold)

  /// Lemma 2, with the claim by which the paper proves it: no other value can get 2f+1 precommits from then on.
  val lemma2 = withinReach(QUORUM).forall(decidable =>
    withinReach(CERTIFICATE)
      .union(CORRECT.map(id => nodes.get(id).valid))
      .forall(other => other.round < decidable.round or other.value == decidable.value))

  // What can happen.

  action begin(chosen: Setup, slow: int): bool = all {
    setup' = chosen,
    straggler' = slow,
    nodes' = CORRECT.mapBy(id => newNode(id)),
    proposals' = Set(),
    precommits' = Set(),
    last' = { node: NOBODY, input: Start },
  }

  /// Signatures hold, a timer fires only if it was scheduled, and a node starts once.
  def isPossible(id: int, input: Input): bool = match input {
    | Start => nodes.get(id).round == -1
    | Timeout(timer) => nodes.get(id).timers.contains(timer)
    | Deliver(messages) => messages.foldl(true, (genuine, message) => genuine and match message {
      | ProposalMessage(m) => m.sender == BYZANTINE or proposals.contains(m)
      | PrecommitMessage(m) => m.sender == BYZANTINE or precommits.contains(m)
    })
  }

  action feed(id: int, input: Input): bool =
    val p = nodes.get(id).handle(setup, input)
    all {
      isPossible(id, input),
      setup' = setup,
      straggler' = straggler,
      nodes' = nodes.set(id, p),
      proposals' = p.sent.foldl(proposals, (known, message) =>
        match message { | ProposalMessage(m) => known.union(Set(m)) | _ => known }),
      precommits' = p.sent.foldl(precommits, (known, message) =>
        match message { | PrecommitMessage(m) => known.union(Set(m)) | _ => known }),
      last' = { node: id, input: input },
    }

  /// What these correct nodes have precommitted in the round, in the order given.
  def precommitsOf(senders: List[int], round: int): List[Message] =
    val cast = precommits.filter(m => m.round == round)
    senders.foldl([], (list, id) => cast.fold(list, (l, m) => if (m.sender == id) l.append(PrecommitMessage(m)) else l))

  pure def byzantinePrecommit(round: int, value: str): Message =
    PrecommitMessage({ sender: BYZANTINE, round: round, value: value })

  pure def byzantineProposal(round: int, value: str, validRound: int): Message =
    ProposalMessage({ sender: BYZANTINE, round: round, value: value, validRound: validRound })

  // Random simulation. `start`, `anyMessage` and `anyTimeout` are the general steps, but a random walk over them
  // seldom ends a round. The other actions are sequences of those steps that make progress likely.

  action initWith(asPrinted: bool): bool = {
    // The Byzantine node proposes early, since a trace lasts only a few rounds.
    nondet proposers = Set([5, 0, 1, 2, 3, 4], [0, 5, 1, 2, 3, 4], [4, 0, 5, 1, 2, 3], [5, 0, 5, 1, 5, 2]).oneOf()
    nondet slow = Set(NOBODY, 3).oneOf()
    begin({ proposers: proposers, asPrinted: asPrinted }, slow)
  }

  action init = initWith(false)

  action initAsPrinted = initWith(true)

  val undecided = CORRECT.filter(id => nodes.get(id).decision == NIL)
  val highestRound = CORRECT.map(id => nodes.get(id).round).fold(0, (a, b) => if (a > b) a else b)
  val byzantineValues = proposals.map(m => m.value).union(Set("w", "x", JUNK))

  action start = {
    nondet id = CORRECT.filter(id => nodes.get(id).round == -1).oneOf()
    feed(id, Start)
  }

  action anyMessage = {
    nondet id = (if (undecided == Set()) Set() else CORRECT).oneOf()
    nondet round = 0.to(highestRound + 1).oneOf()
    nondet value = byzantineValues.oneOf()
    nondet validRound = (-1).to(round).oneOf()
    nondet message = proposals.filter(m => m.round == round).map(m => ProposalMessage(m))
      .union(precommits.filter(m => m.round == round).map(m => PrecommitMessage(m)))
      .union(Set(byzantinePrecommit(round, value), byzantinePrecommit(round, NIL)))
      .union(Set(byzantineProposal(round, value, validRound)))
      .oneOf()
    feed(id, Deliver([message]))
  }

  action anyTimeout = {
    nondet id = undecided.oneOf()
    nondet timer = nodes.get(id).timers.oneOf()
    feed(id, Timeout(timer))
  }

  /// A node that has yet to vote gets its round's proposal. A Byzantine proposer makes one up for each node.
  action proposalArrives = {
    nondet id = undecided.filter(id => nodes.get(id).round >= 0 and nodes.get(id).phase == "propose").oneOf()
    val round = nodes.get(id).round
    nondet message = (
      if (setup.proposer(round) != BYZANTINE) proposals.filter(m => m.round == round).map(m => ProposalMessage(m))
      else Set("w", "x", JUNK).map(value => byzantineProposal(round, value, -1)).union(
        withinReach(CERTIFICATE).map(cited => byzantineProposal(round, cited.value, cited.round)))
    ).oneOf()
    feed(id, Deliver([message]))
  }

  /// A node gets a round's precommits together. If that round is ahead of it, it will skip.
  action roundArrives = {
    val full = 0.to(highestRound).filter(round => precommits.filter(m => m.round == round).size() + F >= QUORUM)
    nondet pair = tuples(undecided, full)
      .filter(((id, round)) =>
        val p = nodes.get(id)
        (round > p.round or (round == p.round and id != straggler)) and p.votersIn(round).size() < QUORUM)
      .oneOf()
    val round = pair._2
    nondet senders = Set([0, 1, 2, 3, 4], [4, 3, 2, 1, 0]).oneOf()
    nondet value = precommits.filter(m => m.round == round).map(m => m.value).union(Set(NIL)).oneOf()
    feed(pair._1, Deliver(precommitsOf(senders, round).append(byzantinePrecommit(round, value))))
  }

  /// A node gets the certificate of an earlier round, such as a re-proposal cites.
  action certificateArrives = {
    nondet cited = withinReach(CERTIFICATE).oneOf()
    nondet id = undecided
      .filter(id => nodes.get(id).round > cited.round and nodes.get(id).votersFor(cited).size() < CERTIFICATE)
      .oneOf()
    feed(id, Deliver(precommitsOf([0, 1, 2, 3, 4], cited.round).append(byzantinePrecommit(cited.round, cited.value))))
  }

  /// A timer fires that still has an effect.
  action liveTimeout(kinds: Set[str]): bool = {
    nondet pair = undecided.map(id =>
      val p = nodes.get(id)
      p.timers
        .filter(t => kinds.contains(t.kind) and t.round >= p.round and (t.kind == "precommit" or t.kind == p.phase))
        .map(t => (id, t))
    ).flatten().oneOf()
    feed(pair._1, Timeout(pair._2))
  }

  action step = any {
    start,
    any { anyMessage, anyTimeout, liveTimeout(Set("propose")) },
    proposalArrives,
    roundArrives,
    certificateArrives,
    liveTimeout(Set("precommit", "waitForValid")),
  }
}
