name: lossy-wan
description: Three continents, with jitter, 5% loss and some duplicates.
duration: 10s
regions: us-east-1:2,eu-west-1:2,ap-northeast-1:2
jitter: 10ms
loss: 5%
duplicate: 1%
bandwidth: 100Mbit
