title: A network that ages, in which some runs never cut a server off
topology: {generate: leaf-spine, spines: 2, leaves: 4, servers_per_switch: 2}
failures: [{select: [spine1], lifetime: {law: weibull, shape: 1.5, mean: 4y}}]
risk_groups:
  - {name: feed, members: [spine2, leaf1, leaf2], strikes: {law: exponential, mean: 6y}, hit: 0.4}
study:
  kind: survival
  fer: [0.25, 0.75]
  times: [0, 1y, 5y]
  paths: {sample: 3}
  capacities: {mix: [{share: 25%, has: {cores: 128}}, {share: 75%, has: {cores: 32}}]}
runs: 600
