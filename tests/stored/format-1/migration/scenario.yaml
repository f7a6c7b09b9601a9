title: A mesh that loses its links, with some repaired
topology: {generate: al-mtawa, shape: mesh}
failures: [{select: links, mttf: 6min, mttr: 5min}]
planes: {stp: stp, ospf: ospf, sdn: {kind: sdn, control: out-of-band}}
study: {kind: migration, steps: 3, interval: 1min, timeout: 2s}
runs: 16
