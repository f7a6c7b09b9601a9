title: A plane written in Python
topology: {generate: ring, switches: 5}
failures: [{select: links, mttf: 10d, mttr: 4h, silent: 20%}]
planes: {mine: {kind: stored-polling, every: 2s}}
study: {kind: timeline, horizon: 20d, top: 2, incidents: 0}
runs: 8
