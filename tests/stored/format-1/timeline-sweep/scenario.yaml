title: Rings of two sizes, with quick and slow repairs
topology: {generate: ring, switches: 4}
failures: [{select: links, mttf: 20d, mttr: 4h}]
planes: {ospf: ospf, sdn: {kind: sdn, control: out-of-band}}
study: {kind: timeline, horizon: 20d, top: 1, incidents: 0}
sweep: {topology.switches: [4, 6], "failures[0].mttr": [2h, 1d]}
runs: 8
