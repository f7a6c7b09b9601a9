title: An estimated availability
topology: {links: [a--b, b--c, c--d, d--a, a--c, d--e]}
failures:
  - {select: a--b, mttf: 310d, mttr: 11h}
  - {select: b--c, mttf: 170d, mttr: 7h}
  - {select: c--d, mttf: 230d, mttr: 19h}
  - {select: d--a, mttf: 130d, mttr: 13h}
  - {select: a--c, mttf: 410d, mttr: 29h}
  - {select: d--e, mttf: 3700d, mttr: 3h}
service: {connected: [a, b, c, d]}
study: {kind: availability, method: estimate, precision: 5%, times: [30d], cut_sets: 3}
