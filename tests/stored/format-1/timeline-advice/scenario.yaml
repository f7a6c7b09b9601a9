title: Where to put controllers, and what to upgrade first
topology:
  links:
    - {ends: a--b, length: 110km}
    - {ends: b--c, length: 270km}
    - {ends: c--d, length: 190km}
    - {ends: d--a, length: 430km}
    - {ends: a--c, length: 520km}
  route_by: length
failures:
  - {select: links, mttf: 10d, mttr: 2h, silent: 30%}
  - {select: controllers, mttf: 20d, mttr: 4h}
planes: {legacy: ospf, sdn: {kind: sdn, controllers: {main: d, standby: b}, bfd: 100ms}}
advice:
  place: {plane: sdn, among: [a, b, c]}
  upgrade: {old: legacy, new: sdn}
  search_runs: 2
study: {kind: timeline, horizon: 10d, top: 2, incidents: 0}
runs: 6
