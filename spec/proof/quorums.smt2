; Voting power, the thresholds, and every fact about quorums that the proof uses.
; This file asserts nothing. obligations.ts says what is proved from what.

(declare-sort Node 0)
(declare-sort NodeSet 0)
(declare-fun member (Node NodeSet) Bool)
(declare-fun intersection (NodeSet NodeSet) NodeSet)
(define-fun has-a-member ((S NodeSet)) Bool (exists ((q Node)) (member q S)))

; The summed voting power of a set, and that of all nodes. With powers of 1, these are its size and the paper's n.
(declare-fun power (NodeSet) Int)
(declare-const W Int)

; The same after one node has gained some power. Any assignment of powers is reached from none by such steps.
(declare-const newcomer Node)
(declare-const stake Int)
(define-fun stake-is-not-negative () Bool (>= stake 0))
(define-fun grown.W () Int (+ W stake))
(define-fun grown.power ((S NodeSet)) Int (+ (power S) (ite (member newcomer S) stake 0)))

(declare-const f Int)
(declare-const correct-nodes NodeSet)
(define-fun correct ((q Node)) Bool (member q correct-nodes))

; The paper's "n-f" and "2f+1".
(define-fun quorum-power () Int (- W f))
(define-fun valid-power () Int (+ (* 2 f) 1))
(define-fun is-quorum ((S NodeSet)) Bool (>= (power S) quorum-power))
(define-fun is-certificate ((S NodeSet)) Bool (>= (power S) valid-power))

; ---- The proof's only two assumptions ----

(define-fun meaning-of-intersection () Bool
  (forall ((q Node) (A NodeSet) (B NodeSet))
    (= (member q (intersection A B)) (and (member q A) (member q B)))))

(define-fun resilience () Bool (> W (* 5 f)))
(define-fun fault-model () Bool
  (and resilience (>= f 0) (<= (- W (power correct-nodes)) f)))

; This is no assumption of any theorem. Only the examples ask for it.
(define-fun some-node-is-byzantine () Bool (exists ((q Node)) (not (correct q))))

; ---- Two laws of sums ----
; They are proved by induction on the nodes: they hold when no node has power, and still do when one gains some.

(define-fun laws-of-power () Bool
  (and (forall ((A NodeSet) (B NodeSet))
         (! (>= (power (intersection A B)) (- (+ (power A) (power B)) W))
            :pattern ((intersection A B))))
       (forall ((A NodeSet))
         (=> (> (power A) 0) (has-a-member A)))))

(define-fun no-power () Bool
  (and (= W 0) (forall ((S NodeSet)) (= (power S) 0))))

; ---- The quorum facts ----
; The rest of the proof sees these formulas, and not the definitions of is-quorum and is-certificate.
; (! x :pattern …) means x. The pattern only tells the solver when to try the formula.

(define-fun correct-in-both ((A NodeSet) (B NodeSet)) NodeSet
  (intersection (intersection A B) correct-nodes))

; Lemma 1: (W-f) + (2f+1) - W - f > 0.
(define-fun lemma-1 () Bool
  (forall ((A NodeSet) (B NodeSet))
    (! (=> (and (is-quorum A) (is-certificate B))
           (has-a-member (correct-in-both A B)))
       :pattern ((is-quorum A) (is-certificate B)))))

; (W-f) + (W-f) - W - f >= 2f+1. This is the fact that needs W > 5f.
(define-fun quorums-share-a-certificate () Bool
  (forall ((A NodeSet) (B NodeSet))
    (! (=> (and (is-quorum A) (is-quorum B))
           (is-certificate (correct-in-both A B)))
       :pattern ((is-quorum A) (is-quorum B)))))

(define-fun quorum-is-a-certificate () Bool
  (forall ((A NodeSet)) (=> (is-quorum A) (is-certificate A))))

(define-fun certificate-has-a-correct-node () Bool
  (forall ((A NodeSet))
    (! (=> (is-certificate A)
           (has-a-member (intersection A correct-nodes)))
       :pattern ((is-certificate A)))))
