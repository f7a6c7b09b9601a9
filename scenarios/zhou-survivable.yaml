title: An overlay on the NSF network that survives any one link's failure
topology: {catalog: sndlib/nobel-us}
failures: [{select: links, probability: 0.05}]
study:
  kind: overlay
  links:
    - Seattle--Boulder
    - Boulder--Ann-Arbor
    - Ann-Arbor--Washington
    - Washington--Atlanta
    - Atlanta--San-Diego
    - San-Diego--Seattle
    - Seattle--Pittsburgh
    - Pittsburgh--Washington
    - Boulder--Atlanta
sweep:
  study.scatter: [0, 0.02]
  failures[0].probability: [0.005, 0.025, 0.05, 0.075, 0.1, 0.125, 0.15]
