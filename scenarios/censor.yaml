name: censor
description: Node 5 keeps transactions out of its blocks, and votes against those of others.
duration: 5s
delay: 10ms
rate: 1000
byzantine: { 5: censor }
