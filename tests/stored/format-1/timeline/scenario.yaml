title: A small backbone with every kind of fault
topology:
  switches:
    - {name: a, x: 0, y: 0, site: west}
    - {name: b, x: 130, y: 95, site: west}
    - {name: c, x: 310, y: 70, site: east}
    - {name: d, x: 345, y: -110, site: east}
    - {name: e, x: 120, y: -135, site: south}
  gateways: [a]
  servers: [{name: h1, x: 130, y: 125}, {name: h2, x: 380, y: -120}, {name: h3, x: 100, y: -170}]
  links: [a--b, b--c, c--d, d--e, e--a, b--e, h1--b, h2--d, h3--e]
  demands: [{ends: h1--h2, volume: 30}, {ends: h1--h3, volume: 5}, {ends: h2--h3, volume: 12}]
  route_by: length
components:
  psu: {kind: power, part_of: [b, d]}
  app1: {kind: vnf, needs: [h1]}
  app2: {kind: vnf, needs: [h2]}
failures:
  - {select: links, mttf: 40d, mttr: 9h, silent: 25%}
  - select: switches
    lifetime: {law: weibull, shape: 1.4, scale: 200d}
    repair: {law: lognormal, mean: 4h, sd: 2h}
  - {select: components, mttf: 60d, repair: {law: uniform, min: 1h, max: 3h}}
  - {select: controllers, mttf: 10d, mttr: 1d}
spares: {app1: 1}
risk_groups:
  - {name: duct, members: [a--b, b--e], strikes: {law: exponential, mean: 90d}, hit: 0.8, repair: 12h}
  - name: storm
    strikes: {law: exponential, mean: 120d}
    repair: {law: gamma, shape: 2, mean: 6h}
    one_of:
      - {name: east, probability: 0.7, hit: 0.5, members: {disc: {centre: c, radius: 190km}}}
      - {name: west, probability: 0.3, members: {site: west}}
maintenance: [{name: upgrade, select: [c, e], at: 3d, every: 20d, duration: 10min, stagger: 1h}]
crews: 2
start: steady
warmup: 10d
flows: demands
service: {series: [{chain: [[app1, app2]]}, {connected: [a, h3]}]}
planes:
  ideal: ideal
  ospf: {kind: ospf, lfa: true}
  sdn: {kind: sdn, controllers: {c1: a, c2: d}, bfd: 100ms}
study: {kind: timeline, horizon: 30d, target: 99.5%, period: 10d, top: 3, incidents: 3}
runs: 24
seed: 7
