title: A3 of Souza et al., with a spare firewall, cache and DPI
topology:
  servers: [h1, h2]
  links: [outside--core, core--agg, agg--tor, tor--h1, tor--h2]
components:
  cpu: {kind: cpu, part_of: servers}
  disk: {kind: disk, part_of: servers}
  nic: {kind: nic, part_of: servers}
  memory: {kind: memory, part_of: servers}
  vm: {kind: vm, part_of: servers}
  orchestrator: &vnf {kind: vnf}
  manager: *vnf
  vim: *vnf
  firewall1: *vnf
  balancer: *vnf
  gateway: *vnf
  cache: *vnf
  firewall2: *vnf
  ids: *vnf
  dpi: *vnf
  proxy: *vnf
  nat: *vnf
failures:
  - {select: [outside--core, core--agg, agg--tor], mttf: 1996h, mttr: 12h}
  - {select: core, mttf: 600000h, mttr: 2.1h}
  - {select: agg, mttf: 87600h, mttr: 2.1h}
  - {select: tor, mttf: 175200h, mttr: 2.9h}
  - {select: {kind: cpu}, mttf: 2500000h, mttr: 1h}
  - {select: {kind: disk}, mttf: 2000000h, mttr: 1h}
  - {select: {kind: nic}, mttf: 6200000h, mttr: 1h}
  - {select: {kind: memory}, mttf: 48000h, mttr: 1h}
  - {select: {kind: vm}, mttf: 2880h, mttr: 2h}
  - {select: {kind: vnf}, mttf: 2893h, mttr: 0.25h}
spares: {firewall1: 1, cache: 1, dpi: 1}
service:
  series:
    - parallel: [{connected: [outside, h1]}, {connected: [outside, h2]}]
    - parallel: [orchestrator, manager, vim]
    - parallel:
        - series: [firewall1, balancer, gateway]
        - series: [cache, firewall2, ids]
        - series: [dpi, proxy, nat]
study: {kind: availability}
