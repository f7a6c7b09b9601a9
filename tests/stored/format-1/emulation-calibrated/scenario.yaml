title: A plane whose delays are set far too long
topology: {generate: ring, switches: 3}
failures: [{select: links, mttf: 30d, mttr: 2h}]
planes: {sdn: {kind: sdn, control: out-of-band, install_time: 150ms}}
study: {kind: timeline, horizon: 1y}
runs: 1
