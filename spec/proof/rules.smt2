; One height of Algorithm 1 (Vander Vos and Cason, arXiv:2608.13434), with the repair, as a transition relation.
; In a step, one correct node p fires one enabled rule. It goes from `before` to `after`, and does one `action`.
;
; The relation allows more runs than the algorithm, which can only make safety harder: rules fire in any order or
; never, a timer fires at any moment, and a proposer may stop waiting at any moment.

; ---- Values and messages ----

; A value stands for its id(v) too, since the paper takes id to be free of collisions.
(declare-sort Value 0)
(declare-const nil Value)
(declare-fun validate (Value) Bool)
(declare-fun proposer (Int) Node)

(declare-datatype Message (
  (Proposal (proposal.round Int) (proposal.value Value) (proposal.valid-round Int))
  (Precommit (precommit.round Int) (precommit.value Value))))

(declare-datatype Action (
  (nothing)
  (broadcast (broadcast.message Message))
  (receive (receive.from Node) (receive.message Message))
  (call-getValue (getValue.round Int))
  (schedule-OnTimeoutPrecommit (timeout.round Int))))

; ---- The state: each correct node's variables, and all that it has done ----

(declare-datatype Step ((propose) (precommit)))
(declare-datatype Variables (
  (variables (round Int) (step Step) (proposed Bool) (valid.round Int) (valid.value Value) (decision Value))))

(declare-fun state (Node) Variables)
(declare-fun did (Node Action) Bool)

; One step, and the state that follows it.
(declare-const p Node)
(declare-const after Variables)
(declare-const action Action)
(define-fun p-is-correct () Bool (correct p))

(define-fun next.state ((q Node)) Variables (ite (= q p) after (state q)))
(define-fun next.did ((q Node) (a Action)) Bool (or (did q a) (and (= q p) (= a action))))

(define-fun initial () Bool
  (forall ((q Node))
    (=> (correct q)
        (and (= (state q) (variables 0 propose false (- 1) nil nil))
             (forall ((a Action)) (not (did q a)))))))

; ---- The paper's notation ----

(define-fun before () Variables (state p))
(define-fun round_p () Int (round before))
(define-fun step_p () Step (step before))
(define-fun valid_p.round () Int (valid.round before))
(define-fun valid_p.value () Value (valid.value before))
(define-fun decision_p () Value (decision before))

; Assignments: each gives s with the named variable changed.
(define-fun set-step ((x Step) (s Variables)) Variables
  (variables (round s) x (proposed s) (valid.round s) (valid.value s) (decision s)))
(define-fun set-proposed ((s Variables)) Variables
  (variables (round s) (step s) true (valid.round s) (valid.value s) (decision s)))
(define-fun set-valid ((r Int) (v Value) (s Variables)) Variables
  (variables (round s) (step s) (proposed s) r v (decision s)))
(define-fun set-decision ((v Value) (s Variables)) Variables
  (variables (round s) (step s) (proposed s) (valid.round s) (valid.value s) v))

; <PROPOSAL, r, v, vr> from proposer(r)
(define-fun has-proposal ((r Int) (v Value) (vr Int)) Bool
  (did p (receive (proposer r) (Proposal r v vr))))

(define-fun has-precommits ((S NodeSet) (r Int) (v Value)) Bool
  (forall ((q Node)) (=> (member q S) (did p (receive q (Precommit r v))))))

; 2f+1 <PRECOMMIT, r, id(v)>
(define-fun has-2f+1 ((r Int) (v Value)) Bool
  (and (distinct v nil) (exists ((S NodeSet)) (and (is-certificate S) (has-precommits S r v)))))

; n-f <PRECOMMIT, r, id(v)>
(define-fun has-n-f ((r Int) (v Value)) Bool
  (and (distinct v nil) (exists ((S NodeSet)) (and (is-quorum S) (has-precommits S r v)))))

(define-fun has-any-precommit ((node Node) (q Node) (r Int)) Bool
  (exists ((v Value)) (did node (receive q (Precommit r v)))))

(define-fun has-any-precommits ((node Node) (S NodeSet) (r Int)) Bool
  (forall ((q Node)) (=> (member q S) (has-any-precommit node q r))))

; n-f <PRECOMMIT, r, *>, at the given node.
(define-fun has-n-f-any ((node Node) (r Int)) Bool
  (exists ((S NodeSet)) (and (is-quorum S) (has-any-precommits node S r))))

; ---- The network ----

; A Byzantine node may say anything to anyone, but cannot sign for a correct one. Messages, a node's own included,
; arrive in any order, any number of times, or never.
(define-fun delivery () Bool
  (exists ((q Node) (m Message))
    (and (= action (receive q m))
         (=> (correct q) (did q (broadcast m)))
         (= after before))))

; ---- Algorithm 1, in the paper's order ----

(define-fun StartRound ((r Int) (s Variables)) Variables
  (variables r propose false (valid.round s) (valid.value s) (decision s)))

; The proposer's branch of StartRound takes time, so its parts are steps of their own.
(define-fun is-to-propose () Bool
  (and (= (proposer round_p) p) (= step_p propose) (not (proposed before))))

(define-fun StartRound.getValue () Bool
  (and is-to-propose
       (= valid_p.value nil)
       (= action (call-getValue round_p))
       (= after before)))

(define-fun StartRound.propose-fresh () Bool
  (exists ((v Value))
    (and is-to-propose
         (did p (call-getValue round_p))
         (= action (broadcast (Proposal round_p v (- 1))))
         (= after (set-proposed before)))))

(define-fun StartRound.re-propose () Bool
  (and is-to-propose
       (distinct valid_p.value nil)
       (= action (broadcast (Proposal round_p valid_p.value valid_p.round)))
       (= after (set-proposed before))))

(define-fun fresh-proposal-rule () Bool
  (exists ((v Value))
    (and (has-proposal round_p v (- 1))
         (= step_p propose)
         (ite (and (validate v) (or (= valid_p.round (- 1)) (= valid_p.value v)))
              (= action (broadcast (Precommit round_p v)))
              (= action (broadcast (Precommit round_p nil))))
         (= after (set-step precommit before)))))

(define-fun re-proposal-rule () Bool
  (exists ((v Value) (vr Int))
    (and (has-proposal round_p v vr)
         (<= 0 vr) (< vr round_p)
         (has-2f+1 vr v)
         (= step_p propose)
         (ite (or (<= valid_p.round vr) (= valid_p.value v))
              (= action (broadcast (Precommit round_p v)))
              (= action (broadcast (Precommit round_p nil))))
         (= after (set-step precommit (ite (<= valid_p.round vr) (set-valid vr v before) before))))))

(define-fun observes ((r Int) (v Value)) Bool
  (and (> r valid_p.round) (has-2f+1 r v)))

(define-fun observation-rule () Bool
  (exists ((v Value))
    (and (= after (set-valid round_p v before))
         (= action nothing)
         (observes round_p v))))

(define-fun quorum-any-rule () Bool
  (exists ((r Int))
    (and (= action (schedule-OnTimeoutPrecommit r))
         (has-n-f-any p r)
         (not (did p (schedule-OnTimeoutPrecommit r)))
         (>= r round_p)
         (= after before))))

(define-fun decision-rule () Bool
  (exists ((v Value) (r Int) (r2 Int))
    (and (= after (set-decision v before))
         (= action nothing)
         (has-proposal r v (- 1))
         (has-n-f r2 v))))

; One turn of the loop. As in the paper r has no upper bound, although the core takes only r < round_p.
(define-fun WaitForValid () Bool
  (exists ((r Int) (v Value))
    (and is-to-propose
         (> round_p 0)
         (< valid_p.round (- round_p 1))
         (= after (set-valid r v before))
         (= action nothing)
         (observes r v))))

; Every node runs this timer in every round. In the paper the proposer does not.
(define-fun OnTimeoutPropose () Bool
  (and (= step_p propose)
       (= action (broadcast (Precommit round_p nil)))
       (= after (set-step precommit before))))

; The repair: the observation rule is applied to round r, if it is enabled there, before round r+1 starts.
(define-fun leaves-round ((r Int)) Bool
  (or (exists ((v Value))
        (and (= after (StartRound (+ r 1) (set-valid r v before))) (observes r v)))
      (and (= after (StartRound (+ r 1) before)) (not (exists ((v Value)) (observes r v))))))

(define-fun OnTimeoutPrecommit () Bool
  (exists ((r Int))
    (and (did p (schedule-OnTimeoutPrecommit r))
         (>= r round_p)
         (= decision_p nil)
         (= action nothing)
         (leaves-round r))))

; The proof and the check of the code both take their list of rules from here.
(define-fun some-rule () Bool
  (or delivery
      StartRound.getValue
      StartRound.propose-fresh
      StartRound.re-propose
      fresh-proposal-rule
      re-proposal-rule
      observation-rule
      quorum-any-rule
      decision-rule
      WaitForValid
      OnTimeoutPropose
      OnTimeoutPrecommit))
