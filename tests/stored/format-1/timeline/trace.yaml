format: 1
title: A small backbone with every kind of fault
topology:
  route_by: length
  switches:
  - {name: a, site: west, x: 0.0, y: 0.0}
  - {name: b, site: west, x: 130.0, y: 95.0}
  - {name: c, site: east, x: 310.0, y: 70.0}
  - {name: d, site: east, x: 345.0, y: -110.0}
  - {name: e, site: south, x: 120.0, y: -135.0}
  gateways: [a]
  servers:
  - {name: h1, x: 130.0, y: 125.0}
  - {name: h2, x: 380.0, y: -120.0}
  - {name: h3, x: 100.0, y: -170.0}
  links:
  - [a, b]
  - [b, c]
  - [c, d]
  - [d, e]
  - [e, a]
  - [b, e]
  - [h1, b]
  - [h2, d]
  - [h3, e]
  demands:
  - ends: [h1, h2]
    volume: 30.0
  - ends: [h1, h3]
    volume: 5.0
  - ends: [h2, h3]
    volume: 12.0
components:
  psu:
    kind: power
    needs: []
    part_of: [b, d]
  app1:
    kind: vnf
    needs: [h1]
  app2:
    kind: vnf
    needs: [h2]
own_failures: false
flows: demands
service:
  series:
  - chain:
    - [app1, app2]
  - connected: [a, h3]
planes:
  ideal: {kind: ideal}
  ospf: {kind: ospf, carrier_delay: 5ms, compute_time: 2ms, install_time: 5ms, rule_time: 100us, hello: 10s, dead: 40s, 
      flood_time: 1ms, spf_delay: 0s, spf_hold: 50ms, spf_max_hold: 5s, spf_jitter: 2ms, ecmp: true, lfa: true}
  sdn:
    kind: sdn
    carrier_delay: 5ms
    bfd: 100ms
    compute_time: 2ms
    install_time: 5ms
    rule_time: 100us
    controllers: {c1: a, c2: d}
    control: in-band
    message_time: 100us
    reconnect: 4s
    failover: 1s
    disjoint: false
study: {kind: timeline, horizon: 30d, target: 0.995, period: 10d, top: 3, incidents: 3}
runs: 1
first_run: 2
seed: 7
events:
- {at: 259200s, fail: c, cause: upgrade}
- {at: 259800s, repair: c}
- {at: 262800s, fail: e, cause: upgrade}
- {at: 263400s, repair: e}
- {at: 377379.489048s, fail: h1--b, silent: true}
- {at: 385607.808867s, repair: h1--b}
- {at: 448600.012534s, fail: b--e}
- {at: 508935.294184s, repair: b--e}
- {at: 642754.798749s, fail: c1}
- {at: 716964.826015s, fail: c--d}
- {at: 746914.595467s, repair: c--d}
- {at: 769866.987532s, fail: b--c, silent: true}
- {at: 815554.299485s, repair: b--c}
- {at: 915417.74047s, repair: c1}
- {at: 917098.780081s, fail: c1}
- {at: 999541.57321s, repair: c1}
- {at: 1024507.420182s, fail: h3--e}
- {at: 1026584.602137s, repair: h3--e}
- {at: 1323973.649562s, fail: c--d}
- {at: 1356896.924051s, repair: c--d}
- {at: 1460165.451479s, fail: c2}
- {at: 1487759.833189s, fail: a}
- {at: 1506088.237646s, repair: a}
- {at: 1538145.651426s, repair: c2}
- {at: 1987200s, fail: c, cause: upgrade}
- {at: 1987800s, repair: c}
- {at: 1990800s, fail: e, cause: upgrade}
- {at: 1991400s, repair: e}
- {at: 2007917.855981s, fail: h2--d}
- {at: 2010441.633098s, repair: h2--d}
- {at: 2141860.550891s, fail: c2}
- {at: 2163342.534698s, repair: c2}
- {at: 2538455.960666s, fail: c2}
