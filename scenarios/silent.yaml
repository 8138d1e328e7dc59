name: silent
description: Node 5 sends nothing.
duration: 5s
delay: 10ms
byzantine: { 5: silent }
