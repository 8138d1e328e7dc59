name: rolling-restarts
description: Each node in turn crashes and restarts from its store.
duration: 8s
delay: 10ms
faults:
  - { at: 1s, crash: 0 }
  - { at: 1.3s, restart: 0 }
  - { at: 2s, crash: 1 }
  - { at: 2.3s, restart: 1 }
  - { at: 3s, crash: 2 }
  - { at: 3.3s, restart: 2 }
  - { at: 4s, crash: 3 }
  - { at: 4.3s, restart: 3 }
  - { at: 5s, crash: 4 }
  - { at: 5.3s, restart: 4 }
  - { at: 6s, crash: 5 }
  - { at: 6.3s, restart: 5 }
