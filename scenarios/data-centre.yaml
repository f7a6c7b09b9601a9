title: A fat-tree with wear, rack power cuts, two repair crews and rolling upgrades
topology: {generate: fat-tree, ports: 8}

failures:
  - {select: links, mttf: 5y, mttr: 4h}
  - select: switches
    lifetime: {law: weibull, shape: 1.4, scale: 6y}
    repair: {law: lognormal, mean: 4h, sd: 2h}
    silent: 10%
  - {select: servers, mttf: 3y, mttr: 8h}

risk_groups:
  - {name: power, each: rack, strikes: {law: exponential, mean: 10y}, repair: 2h}

maintenance:
  - {name: core upgrade, select: {tier: core}, at: 30d, every: 90d, duration: 10min, stagger: 1h}

crews: 2
start: steady
warmup: 30d

flows: {sample: 200}
service: {parallel: [h1, h2]}
planes:
  hellos: {kind: ospf}
  bfd: {kind: ospf, bfd: 100ms}

study: {kind: timeline, horizon: 1y, target: 99.9%, period: 30d}
runs: 40
