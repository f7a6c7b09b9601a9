title: An overlay on the NSF network that no routing makes survivable
topology: {catalog: sndlib/nobel-us}
failures: [{select: links, probability: 0.05}]
study:
  kind: overlay
  add_link: false
  links:
    - Seattle--Atlanta
    - Atlanta--Boulder
    - Boulder--Washington
    - Washington--San-Diego
    - San-Diego--Ann-Arbor
    - Ann-Arbor--Lincoln
    - Lincoln--Princeton
    - Princeton--Seattle
sweep:
  study.scatter: [0, 0.02]
  failures[0].probability: [0.005, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15]
