format: 1
title: An exact availability, and what to add
topology:
  route_by: cost
  switches: []
  gateways: []
  servers: []
  links:
  - [a, b]
  - [b, c]
  - [c, d]
  - [d, a]
  - [a, c]
  - [d, e]
  add_links:
  - [b, e]
components:
  app1:
    kind: vnf
    needs: [b]
  app2:
    kind: vnf
    needs: [e]
failures:
- {mttr: 11h, silent: 0.0, select: links, mttf: 310d}
- {mttr: 7h, silent: 0.0, select: b--c, mttf: 170d}
- {mttr: 19h, silent: 0.0, select: c--d, mttf: 230d}
- {mttr: 13h, silent: 0.0, select: d--a, mttf: 130d}
- {mttr: 29h, silent: 0.0, select: a--c, mttf: 410d}
- {mttr: 3h, silent: 0.0, select: d--e, mttf: 3700d}
- {mttr: 5h, silent: 0.0, select: c, mttf: 9y}
- {mttr: 2h, silent: 0.0, select: app1, mttf: 50d}
- {mttr: 5h, silent: 0.0, select: app2, mttf: 70d}
own_failures: true
risk_groups:
- mttr: 1d
  silent: 0.0
  name: duct
  members: [a--b, a--c]
  hit: 0.7
  strikes: {law: exponential, mean: 3y}
events: []
maintenance: []
start: new
flows: all
service:
  series:
  - {connected: all}
  - parallel: [app1, app2]
planes:
  ideal: {kind: ideal}
study:
  kind: availability
  times: [1d, 30d, 1y]
  cut_sets: 4
  method: auto
  memory: 3GB
  precision: 0.02
  samples: 1000000
runs: 100
first_run: 1
seed: 1
spares: {c: 1, app1: 1}
