title: Regional disasters on the Polish backbone, one at a time
topology: {catalog: sndlib/polska}

failures:
  - {select: links, mttf: 1y, mttr: 8h}

# About once in two years a storm falls on one of three regions, and takes out a third of what lies there.
risk_groups:
  - name: storm
    strikes: {law: exponential, mean: 2y}
    repair: {law: gamma, shape: 2, mean: 1d}
    one_of:
      - {name: coast, probability: 0.5, hit: 0.35, members: {disc: {centre: Gdansk, radius: 150km}}}
      - {name: capital, probability: 0.2, hit: 0.35, members: {disc: {centre: Warsaw, radius: 100km}}}
      - {name: south, probability: 0.3, hit: 0.35, members: {disc: {centre: {lon: 19.5, lat: 50.1}, radius: 100km}}}

flows: demands
planes:
  one controller: {kind: sdn, controllers: {c1: Warsaw}}
  two controllers: {kind: sdn, controllers: {c1: Warsaw, c2: Poznan}}

study: {kind: timeline, horizon: 10y, target: 99.99%, period: 1y}
runs: 200
