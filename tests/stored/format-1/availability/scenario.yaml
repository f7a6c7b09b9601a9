title: An exact availability, and what to add
topology: {links: [a--b, b--c, c--d, d--a, a--c, d--e]}
failures:
  - {select: links, mttf: 310d, mttr: 11h}
  - {select: b--c, mttf: 170d, mttr: 7h}
  - {select: c--d, mttf: 230d, mttr: 19h}
  - {select: d--a, mttf: 130d, mttr: 13h}
  - {select: a--c, mttf: 410d, mttr: 29h}
  - {select: d--e, mttf: 3700d, mttr: 3h}
  - {select: c, mttf: 9y, mttr: 5h}
  - {select: app1, mttf: 50d, mttr: 2h}
  - {select: app2, mttf: 70d, mttr: 5h}
components:
  app1: {kind: vnf, needs: [b]}
  app2: {kind: vnf, needs: [e]}
risk_groups: [{name: duct, members: [a--b, a--c], strikes: {law: exponential, mean: 3y}, hit: 0.7, mttr: 1d}]
service: {series: [{connected: all}, {parallel: [app1, app2]}]}
flows: all
study:
  kind: availability
  times: [1d, 30d, 1y]
  cut_sets: 4
  improve:
    budget: 5
    duplicate: [c, app1, d--a]
    costs: [{select: c, cost: 2}]
    links: [{ends: b--e, cost: 2}]
