name: partition
description: Neither half has a quorum for two seconds, and then the network heals.
duration: 6s
delay: 10ms
faults:
  - { at: 2s, partition: [[0, 1, 2], [3, 4, 5]] }
  - { at: 4s, heal: true }
