title: The other planes on a leaf-spine network
topology: {generate: leaf-spine, spines: 2, leaves: 3, servers_per_switch: 1}
failures:
  - {select: links, mttf: 8d, mttr: 5h, silent: 30%}
  - {select: [spine1, spine2], mttf: 30d, mttr: 3h}
planes:
  slow: {kind: fixed, delay: 2s}
  stp: stp
  rstp: {kind: rstp, roots: [spine2]}
  protected: {kind: fast-failover, control: out-of-band, bfd: 50ms}
  halfway: {kind: hybrid, upgraded: [spine1, leaf1], ospf: {hello: 1s}, sdn: {lldp: 1s}}
study: {kind: timeline, horizon: 5d, top: 2, incidents: 1}
runs: 8
first_run: 3
