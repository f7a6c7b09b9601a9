title: A year on germany50, OSPF against SDN
topology: {catalog: sndlib/germany50}

# Each link is down 1% of the time: a harsh year, so that double failures show.
failures:
  - {select: links, mttf: 990h, mttr: 10h}

planes:
  ospf: {kind: ospf}
  sdn: {kind: sdn, controllers: {c1: Frankfurt}}

study: {kind: timeline, horizon: 1y}
runs: 100
seed: 1
