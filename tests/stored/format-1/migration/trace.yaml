format: 1
title: A mesh that loses its links, with some repaired
topology: {generate: al-mtawa, link_delay: 1us, route_by: cost, shape: mesh, levels: 1}
components: {}
own_failures: false
flows: all
planes:
  stp: {kind: stp, carrier_delay: 5ms, hello: 2s, max_age: 20s, forward_delay: 15s, age_increment: 1s, bpdu_time: 1ms, 
      flush_time: 5ms, hold_time: 1s}
  ospf: {kind: ospf, carrier_delay: 5ms, compute_time: 2ms, install_time: 5ms, rule_time: 100us, hello: 10s, dead: 40s, 
      flood_time: 1ms, spf_delay: 0s, spf_hold: 50ms, spf_max_hold: 5s, spf_jitter: 2ms, ecmp: true, lfa: false}
  sdn:
    kind: sdn
    carrier_delay: 5ms
    compute_time: 2ms
    install_time: 5ms
    rule_time: 100us
    controllers: {controller: s2}
    control: out-of-band
    message_time: 100us
    reconnect: 4s
    failover: 1s
    disjoint: false
study: {kind: migration, steps: 3, interval: 1min, timeout: 2s, remove: lifetimes, spare_host_links: false}
runs: 1
first_run: 3
seed: 1
events:
- {at: 60s, fail: h1--s3}
- {at: 120s, fail: s3--s1}
- {at: 120s, fail: h4--s3}
- {at: 180s, repair: h1--s3}
- {at: 180s, fail: h4--s2}
