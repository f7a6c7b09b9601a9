title: Two cuts in a ring, second by second
topology:
  links: [a--b, b--c, c--d, d--a]
  link_delay: 2ms

events:
  - {at: 10s, fail: a--b}
  - {at: 30s, fail: c--d}
  - {at: 50s, repair: c--d}

flows: [[a, b]]
planes:
  ideal: {kind: ideal}
  ospf: {kind: ospf}

study: {kind: timeline, horizon: 100s}
runs: 1
