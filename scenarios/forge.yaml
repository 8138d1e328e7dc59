name: forge
description: Node 5 sends bad signatures, others' ids and malformed frames.
duration: 5s
delay: 10ms
byzantine: { 5: forge }
