name: invalid-block
description: Node 5 proposes and votes for invalid blocks.
duration: 5s
delay: 10ms
byzantine: { 5: invalid-block }
