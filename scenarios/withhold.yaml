name: withhold
description: Node 5 shows its blocks and votes to a chosen few.
duration: 5s
delay: 10ms
byzantine: { 5: withhold }
