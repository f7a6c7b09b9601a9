title: Routes for a logical ring, the link it lacks, and the downtime saved
topology: {catalog: sndlib/nobel-us}
failures: [{select: links, mttf: 90d, mttr: 10h}]
study:
  kind: overlay
  horizon: 1y
  links:
    - Seattle--Atlanta
    - Atlanta--Boulder
    - Boulder--Washington
    - Washington--San-Diego
    - San-Diego--Ann-Arbor
    - Ann-Arbor--Lincoln
    - Lincoln--Princeton
    - Princeton--Seattle
runs: 200
