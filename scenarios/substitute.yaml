name: substitute
description: Node 5 puts other bytes under a client's labels.
duration: 5s
delay: 10ms
rate: 1000
byzantine: { 5: substitute }
