title: A stand-in for Grid'5000 as Pezoa and Hayat model it, with 100,000 tasks
topology:
  servers:
    - {name: c1, site: 1}
    - {name: c2, site: 1}
    - {name: c3, site: 1}
    - {name: c4, site: 1}
    - {name: c5, site: own}
    - {name: c6, site: own}
    - {name: c7, site: 2}
    - {name: c8, site: 2}
    - {name: c9, site: 3}
    - {name: c10, site: 3}
    - {name: c11, site: 4}
    - {name: c12, site: 4}
    - {name: c13, site: own}
    - {name: c14, site: own}
    - {name: c15, site: own}
  links:
    [
      c1--wan, c2--wan, c3--wan, c4--wan, c5--wan, c6--wan, c7--wan, c8--wan,
      c9--wan, c10--wan, c11--wan, c12--wan, c13--wan, c14--wan, c15--wan,
    ]
failures:
  - {select: {site: own}, lifetime: &life {law: weibull, shape: 4, mean: 128000s}}
risk_groups:
  - {name: event, members: {site: 1}, strikes: *life, hit: 0.35}
workload:
  tasks: 100000
  allocation: {by: uniform}
  task_time:
    - {select: servers, time: {law: gamma, shape: 0.8, mean: 220s}}
    - {select: c1, time: {law: gamma, shape: 2, mean: 50s}}
    - {select: c2, time: {law: lognormal, mean: 28s, sd: 30s}}
    - {select: c3, time: {law: pareto, shape: 2.5, mean: 1.96s}}
    - {select: c4, time: {law: gamma, shape: 2, mean: 3.13s}}
    - {select: c11, time: {law: weibull, shape: 0.9, mean: 20s}}
    - {select: c12, time: {law: pareto, shape: 2.5, mean: 2s}}
  transfer: {base: 0s}
  policies: {unaware: speed, aware: correlation}
study: {kind: workload, uncorrelated: true}
sweep:
  workload.allocation.by: [uniform, speed]
  risk_groups[0].members.site: [1, 2, 3, 4]
runs: 10000
