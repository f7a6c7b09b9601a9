title: Designed routes, by the time of a repair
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
study: {kind: overlay, links: [a--b, b--d, d--a], add_link: false}
sweep: {"failures[0].mttr": [2h, 2d]}
