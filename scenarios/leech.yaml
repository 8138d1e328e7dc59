name: leech
description: Node 5 proposes one block of 4 MiB, and keeps asking for it.
duration: 5s
delay: 10ms
bandwidth: 100Mbit
byzantine: { 5: leech }
