title: A tree and a mesh under STP and SDN
topology: {generate: al-mtawa, shape: tree}
failures: [{select: links, lifetime: {law: weibull, shape: 0.7, scale: 6min}}]
planes: {stp: stp, sdn: {kind: sdn, control: out-of-band}}
study: {kind: migration, steps: 2}
sweep: {topology.shape: [tree, mesh], topology.levels: [1, 2]}
runs: 12
