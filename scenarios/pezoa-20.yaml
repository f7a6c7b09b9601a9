title: A stand-in for the 20 nodes of Pezoa and Hayat, by allocation and risk group
topology:
  servers:
    - {name: n1, site: 1, tier: standard}
    - {name: n2, site: 1, tier: standard}
    - {name: n3, site: 1, tier: standard}
    - {name: n4, site: 1, tier: standard}
    - {name: n5, site: 1, tier: standard}
    - {name: n6, site: 2, tier: standard}
    - {name: n7, site: 2, tier: standard}
    - {name: n8, site: 2, tier: standard}
    - {name: hp1, site: 2, tier: fast}
    - {name: hp2, site: 2, tier: fast}
    - {name: n9, site: 3, tier: standard}
    - {name: n10, site: 3, tier: standard}
    - {name: n11, site: 3, tier: standard}
    - {name: hp3, site: 3, tier: fast}
    - {name: hp4, site: 3, tier: fast}
    - {name: n12, site: 4, tier: standard}
    - {name: n13, site: 4, tier: standard}
    - {name: n14, site: 4, tier: standard}
    - {name: n15, site: 4, tier: standard}
    - {name: hp5, site: 4, tier: fast}
  links:
    [
      n1--site1, n2--site1, n3--site1, n4--site1, n5--site1, site1--site2,
      n6--site2, n7--site2, n8--site2, hp1--site2, hp2--site2, site2--site3,
      n9--site3, n10--site3, n11--site3, hp3--site3, hp4--site3, site3--site4,
      n12--site4, n13--site4, n14--site4, n15--site4, hp5--site4, site4--site1,
    ]
risk_groups:
  - {name: event, members: {site: 2}, strikes: {law: weibull, shape: 2, mean: 600s}, hit: 0.35}
workload:
  tasks: 5000
  allocation: {select: servers, by: uniform}
  task_time:
    - {select: [n1, n4, n7, n10, n13], time: {law: pareto, shape: 2.5, mean: 1.5s}}
    - {select: [n2, n5, n8, n11, n14], time: {law: pareto, shape: 2.5, mean: 2.25s}}
    - {select: [n3, n6, n9, n12, n15], time: {law: pareto, shape: 2.5, mean: 3s}}
    - {select: [hp1, hp3, hp5], time: {law: pareto, shape: 2.5, mean: 300ms}}
    - {select: [hp2, hp4], time: {law: pareto, shape: 2.5, mean: 450ms}}
  transfer: {base: 2s, per_task: 1s, law: {law: pareto, shape: 2.5}}
  notice: {law: exponential, mean: 2s}
  policies: {unaware: speed, aware: correlation}
study: {kind: workload, uncorrelated: true}
sweep:
  workload.allocation: [{by: uniform}, {select: {tier: fast}}, {select: {tier: standard}}, {by: speed}]
  risk_groups[0].members.site: [1, 2, 3, 4]
runs: 10000
