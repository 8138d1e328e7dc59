name: too-many-byzantine
description: Four of six equivocate together, and the run ends in a violation.
duration: 5s
delay: 10ms
byzantine: { 1: equivocate, 2: equivocate, 3: equivocate, 4: equivocate }
allowUnsafe: true
