title: Given routes and given trees
topology:
  links: [a--b, b--c, c--d, d--e, e--a, a--c, b--e]
failures:
  - {select: a--b, mttf: 31d, mttr: 11h}
  - {select: b--c, mttf: 17d, mttr: 7h}
  - {select: c--d, mttf: 23d, mttr: 19h}
  - {select: d--e, mttf: 13d, mttr: 13h}
  - {select: e--a, mttf: 41d, mttr: 29h}
  - {select: a--c, mttf: 37d, mttr: 5h}
  - {select: b--e, mttf: 53d, mttr: 17h}
study:
  kind: overlay
  links: [x--y, y--z, x--z]
  nodes: {x: a, y: c, z: e}
  routes: {x--y: [a, b, c], y--z: [c, b, e], x--z: [a, e]}
  trees: [[x--y, x--z], [y--z, x--z]]
  add_link: false
