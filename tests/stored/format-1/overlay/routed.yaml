format: 1
title: Designed routes for a logical ring, and the downtime that they save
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
study: {kind: timeline, horizon: 60d}
runs: 12
first_run: 1
seed: 1
service:
  overlay:
    links:
    - [a, d]
    - [d, b]
    - [b, c]
    - [c, a]
    routes:
      a--d: [a--c, c--d]
      d--b: [d--e, b--e]
      b--c: [b--c]
      c--a: [a--c]
