name: amnesia
description: Node 5 forgets its valid value each round, on a network bad enough for that to matter.
duration: 5s
delay: 10ms
byzantine: { 5: amnesia }
loss: 20%
timeoutPropose: 40ms
