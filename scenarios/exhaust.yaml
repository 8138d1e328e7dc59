name: exhaust
description: Node 5 sends the frames and relays that cost most to check.
duration: 5s
delay: 10ms
byzantine: { 5: exhaust }
