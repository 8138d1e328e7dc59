name: crashed-proposer
description: Node 1 crashes, and each of its turns then costs a round.
duration: 5s
delay: 10ms
faults:
  - { at: 1s, crash: 1 }
