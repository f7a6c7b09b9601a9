format: 1
title: Given routes and given trees
topology:
  route_by: cost
  switches: []
  gateways: []
  servers: []
  links:
  - [a, b]
  - [b, c]
  - [c, d]
  - [d, e]
  - [e, a]
  - [a, c]
  - [b, e]
components: {}
failures:
- {mttr: 11h, silent: 0.0, select: a--b, mttf: 31d}
- {mttr: 7h, silent: 0.0, select: b--c, mttf: 17d}
- {mttr: 19h, silent: 0.0, select: c--d, mttf: 23d}
- {mttr: 13h, silent: 0.0, select: d--e, mttf: 13d}
- {mttr: 29h, silent: 0.0, select: e--a, mttf: 41d}
- {mttr: 5h, silent: 0.0, select: a--c, mttf: 37d}
- {mttr: 17h, silent: 0.0, select: b--e, mttf: 53d}
own_failures: true
risk_groups: []
events: []
maintenance: []
start: new
flows: none
planes:
  ideal: {kind: ideal}
study: {kind: timeline, horizon: 1y}
runs: 100
first_run: 1
seed: 1
service:
  overlay:
    links:
    - [x, y]
    - [y, z]
    - [x, z]
    nodes: {x: a, y: c, z: e}
    routes:
      x--y: [a--b, b--c]
      y--z: [b--c, b--e]
      x--z: [e--a]
