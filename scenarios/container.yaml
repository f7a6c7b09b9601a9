title: A sealed container that nobody repairs, with racks and power feeds
topology: {generate: fat-tree, ports: 12}

failures:
  - {select: links, mttf: 200y}
  - {select: switches, lifetime: {law: weibull, shape: 1.5, mean: 25y}}
  - {select: servers, lifetime: {law: weibull, shape: 1.2, mean: 15y}}

risk_groups:
  - {name: rack, each: rack, strikes: {law: exponential, mean: 60y}}
  - {name: feed A, members: {pod: [1, 2, 3, 4, 5, 6]}, strikes: {law: exponential, mean: 40y}, hit: 0.5}
  - {name: feed B, members: {pod: [7, 8, 9, 10, 11, 12]}, strikes: {law: exponential, mean: 40y}, hit: 0.5}

study:
  kind: survival
  times: [0, 90d, 1y, 2y, 3y, 4y, 5y]
  fer: [0, 0.05, 0.1, 0.2]
  capacities: {mix: google, placement: unbalanced}
runs: 1000
