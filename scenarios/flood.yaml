name: flood
description: Node 5 floods its peers with far rounds and heights.
duration: 5s
delay: 10ms
byzantine: { 5: flood }
