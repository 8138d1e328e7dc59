; The inductive invariant, and the theorems that follow from it.
; For any name x here, next.x is the same formula on the state after the step.

; ---- Precommits in the whole system ----

(define-fun precommitted ((q Node) (r Int) (v Value)) Bool (did q (broadcast (Precommit r v))))
(define-fun voted ((q Node) (r Int)) Bool (exists ((v Value)) (precommitted q r v)))

; Byzantine nodes are taken to have sent every precommit, since they can do so at any time.
(define-fun all-precommitted ((S NodeSet) (r Int) (v Value)) Bool
  (forall ((q Node)) (=> (and (member q S) (correct q)) (precommitted q r v))))

(define-fun all-voted ((S NodeSet) (r Int)) Bool
  (forall ((q Node)) (=> (and (member q S) (correct q)) (voted q r))))

(define-fun got-2f+1 ((r Int) (v Value)) Bool
  (and (distinct v nil) (exists ((S NodeSet)) (and (is-certificate S) (all-precommitted S r v)))))

(define-fun got-n-f ((r Int) (v Value)) Bool
  (and (distinct v nil) (exists ((S NodeSet)) (and (is-quorum S) (all-precommitted S r v)))))

; The quorum Q0 has decided V in round R, or still could: none of its correct members has voted otherwise there.
; Q0 is never chosen. The invariant speaks of every such R, V and Q0 at once, and a step can only rule some out.
(define-fun could-decide ((Q0 NodeSet) (R Int) (V Value)) Bool
  (and (is-quorum Q0) (>= R 0) (distinct V nil)
       (forall ((q Node) (v Value))
         (=> (and (member q Q0) (correct q) (precommitted q R v)) (= v V)))))

; ---- The invariant: bookkeeping ----

(define-fun rounds-are-in-range () Bool
  (forall ((q Node)) (=> (correct q) (and (>= (round (state q)) 0) (>= (valid.round (state q)) (- 1))))))

(define-fun votes-are-in-the-past () Bool
  (forall ((q Node) (r Int) (v Value))
    (=> (and (correct q) (precommitted q r v))
        (and (<= 0 r) (<= r (round (state q)))
             (=> (= r (round (state q))) (= (step (state q)) precommit))))))

(define-fun one-vote-in-a-round () Bool
  (forall ((q Node) (r Int) (v Value) (w Value))
    (=> (and (correct q) (precommitted q r v) (precommitted q r w)) (= v w))))

(define-fun votes-are-validated () Bool
  (forall ((q Node) (r Int) (v Value))
    (=> (and (correct q) (precommitted q r v) (distinct v nil)) (validate v))))

(define-fun received-votes-were-sent () Bool
  (forall ((node Node) (q Node) (r Int) (v Value))
    (=> (and (correct node) (correct q) (did node (receive q (Precommit r v)))) (precommitted q r v))))

(define-fun timers-have-a-quorum () Bool
  (forall ((q Node) (r Int))
    (=> (and (correct q) (did q (schedule-OnTimeoutPrecommit r))) (has-n-f-any q r))))

(define-fun valid-values-have-2f+1 () Bool
  (forall ((q Node))
    (=> (and (correct q) (>= (valid.round (state q)) 0))
        (got-2f+1 (valid.round (state q)) (valid.value (state q))))))

(define-fun decisions-have-n-f () Bool
  (forall ((q Node))
    (=> (and (correct q) (distinct (decision (state q)) nil))
        (exists ((r Int)) (got-n-f r (decision (state q)))))))

; ---- The invariant: why a value that could be decided stays the only valid one ----

; A node may skip a round, but some quorum Q1 has voted in it. That Q1 exists is thus proved, and none is chosen.
(define-fun quorum-voted ((r Int)) Bool
  (exists ((Q1 NodeSet)) (and (is-quorum Q1) (all-voted Q1 r))))

(define-fun past-rounds-have-a-quorum () Bool
  (forall ((q Node) (r Int))
    (=> (and (correct q) (<= 0 r) (< r (round (state q)))) (quorum-voted r))))

; Whoever is in round R+1, or has voted there, holds a valid value of round R or later. This needs the repair.
(define-fun next-round-holds-valid () Bool
  (forall ((Q0 NodeSet) (R Int) (V Value) (q Node))
    (=> (and (could-decide Q0 R V) (correct q) (or (= (round (state q)) (+ R 1)) (voted q (+ R 1))))
        (>= (valid.round (state q)) R))))

; Whoever has voted in round R+1 precommits only V or nil, there and ever after.
(define-fun next-round-stays-with-value () Bool
  (forall ((Q0 NodeSet) (R Int) (V Value) (q Node) (r Int) (v Value))
    (=> (and (could-decide Q0 R V) (correct q) (voted q (+ R 1)) (> r R) (precommitted q r v))
        (or (= v V) (= v nil)))))

(define-fun invariant () Bool
  (and rounds-are-in-range
       votes-are-in-the-past
       one-vote-in-a-round
       votes-are-validated
       received-votes-were-sent
       timers-have-a-quorum
       valid-values-have-2f+1
       decisions-have-n-f
       past-rounds-have-a-quorum
       next-round-holds-valid
       next-round-stays-with-value))

; ---- What follows from the invariant ----

(define-fun received-2f+1-were-sent () Bool
  (forall ((r Int) (v Value)) (=> (and (correct p) (has-2f+1 r v)) (got-2f+1 r v))))

(define-fun received-n-f-were-sent () Bool
  (forall ((r Int) (v Value)) (=> (and (correct p) (has-n-f r v)) (got-n-f r v))))

(define-fun n-f-are-2f+1 () Bool
  (forall ((r Int) (v Value)) (=> (got-n-f r v) (got-2f+1 r v))))

; Any n-f precommits of round R include 2f+1 for V. So the repair finds a value to observe.
(define-fun any-n-f-show-the-value () Bool
  (forall ((Q0 NodeSet) (R Int) (V Value))
    (=> (and (could-decide Q0 R V) (correct p) (has-n-f-any p R)) (has-2f+1 R V))))

(define-fun later-2f+1-follow-a-quorum () Bool
  (forall ((Q0 NodeSet) (R Int) (V Value) (r Int) (v Value))
    (=> (and (could-decide Q0 R V) (> r (+ R 1)) (got-2f+1 r v)) (quorum-voted (+ R 1)))))

; Any 2f+1 precommits include one from a correct member of Q0 if they are of round R, from a correct node if they are
; of round R+1, and from a correct member of round R+1's Q1 if they are of a later round.
(define-fun no-rival-gets-2f+1 () Bool
  (forall ((Q0 NodeSet) (R Int) (V Value) (r Int) (v Value))
    (=> (and (could-decide Q0 R V) (>= r R) (got-2f+1 r v)) (= v V))))

; Lemma 2, for a valid value that is set before the n-f precommits are complete as well as after.
(define-fun lemma-2-in-advance () Bool
  (forall ((Q0 NodeSet) (R Int) (V Value) (q Node))
    (=> (and (could-decide Q0 R V) (correct q) (>= (valid.round (state q)) R))
        (= (valid.value (state q)) V))))

; These two show that the premise above holds all through any run in which V gets n-f precommits in round R.
(define-fun n-f-could-decide () Bool
  (forall ((Q0 NodeSet) (R Int) (V Value))
    (=> (and (is-quorum Q0) (distinct V nil) (all-precommitted Q0 R V)) (could-decide Q0 R V))))

(define-fun could-decide-earlier () Bool
  (forall ((Q0 NodeSet) (R Int) (V Value))
    (=> (next.could-decide Q0 R V) (could-decide Q0 R V))))

; Lemma 2: if n-f precommit v in round r, then no correct node holds another value as valid in round r or later.
(define-fun lemma-2 () Bool
  (forall ((r Int) (v Value) (q Node))
    (=> (and (got-n-f r v) (correct q) (>= (valid.round (state q)) r))
        (= (valid.value (state q)) v))))

(define-fun n-f-agree () Bool
  (forall ((r1 Int) (v1 Value) (r2 Int) (v2 Value))
    (=> (and (got-n-f r1 v1) (got-n-f r2 v2)) (= v1 v2))))

(define-fun decided ((q Node)) Bool (and (correct q) (distinct (decision (state q)) nil)))

(define-fun agreement () Bool
  (forall ((q1 Node) (q2 Node))
    (=> (and (decided q1) (decided q2)) (= (decision (state q1)) (decision (state q2))))))

(define-fun decisions-are-final () Bool
  (=> (distinct decision_p nil) (= (decision after) decision_p)))

(define-fun validity () Bool
  (forall ((q Node)) (=> (decided q) (validate (decision (state q))))))
