name: equivocate
description: Node 5 sends different blocks and votes to different peers.
duration: 5s
delay: 10ms
byzantine: { 5: equivocate }
