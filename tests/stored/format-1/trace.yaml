format: 1
title: Every part of format 1
topology:
  link_delay: 5us
  route_by: cost
  switches:
  - {name: a, site: west, lon: 7.0, lat: 51.0}
  - {name: b, lon: 9.0, lat: 50.0}
  - {name: c, lon: 10.0, lat: 53.0}
  gateways: [a]
  servers:
  - {name: h1, site: west}
  - h2
  links:
  - [a, b]
  - [a, b]
  - [b, c]
  - name: north
    ends: [a, c]
    cost: 2.0
    capacity: 10Gbps
  - [h1, a]
  - [h2, c]
components:
  vm:
    kind: vm
    needs: [h1]
flows: all
service:
  series:
  - vm
  - connected: [h1, h2]
planes:
  ospf: {kind: ospf, carrier_delay: 5ms, hello: 10s, dead: 40s, flood_time: 1ms, spf_delay: 0s, spf_hold: 50ms, 
      spf_max_hold: 5s, compute_time: 2ms, install_time: 5ms}
  sdn:
    kind: sdn
    carrier_delay: 5ms
    bfd: 100ms
    controllers: {c1: b}
    compute_time: 2ms
    install_time: 5ms
    reconnect: 4s
    failover: 1s
  slow: {kind: fixed, delay: 1s}
study: {kind: timeline, horizon: 10d, target: 0.99, period: 5d, top: 2}
runs: 1
first_run: 1
seed: 1
events:
- {at: before, fail: north, cause: works}
- {at: 6564.657106s, fail: b, cause: risk group 2.1}
- {at: 8484.550093s, repair: b}
- {at: 86400s, fail: b, cause: maintenance 1}
- {at: 90000s, repair: b}
- {at: 123504.336994s, fail: vm}
- {at: 137349.672485s, repair: vm}
- {at: 169102.761172s, fail: a--b#2}
- {at: 172800s, repair: north}
- {at: 258026.213301s, repair: a--b#2}
- {at: 437799.782531s, fail: vm}
- {at: 454629.315331s, repair: vm}
- {at: 691200s, fail: b, cause: maintenance 1}
- {at: 691463.621303s, fail: c1}
- {at: 694800s, repair: b}
- {at: 703134.518975s, repair: c1}
- {at: 705685.874639s, fail: a, cause: site west}
- {at: 705685.874639s, fail: h1, cause: site west}
- {at: 712885.874639s, repair: a}
- {at: 712885.874639s, repair: h1}
- {at: 786084.550093s, fail: c, cause: risk group 2.2}
- {at: 786084.550093s, fail: b--c, cause: risk group 2.2}
- {at: 786084.550093s, fail: north, cause: risk group 2.2}
- {at: 786084.550093s, fail: h2--c, cause: risk group 2.2}
- {at: 795995.996966s, repair: c}
- {at: 795995.996966s, repair: b--c}
- {at: 795995.996966s, repair: north}
- {at: 795995.996966s, repair: h2--c}
