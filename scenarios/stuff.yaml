name: stuff
description: Node 5 proposes huge blocks of its own, with false times.
duration: 5s
delay: 10ms
byzantine: { 5: stuff }
