title: Failures too rare for the runs to see
topology: {catalog: sndlib/polska}
failures:
  - {select: links, mttf: 2y, mttr: 1h}
  - {select: controllers, mttf: 10y, mttr: 1h}
flows: {sample: 6}
planes: {ideal: ideal, sdn: {kind: sdn, controllers: {c1: Warsaw}}}
study: {kind: timeline, horizon: 20d, top: 2, incidents: 1}
runs: 12
