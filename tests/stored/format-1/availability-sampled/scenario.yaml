title: An availability from plain samples
topology: {generate: grid, rows: 2, columns: 3}
failures: [{select: links, probability: 0.1}]
service: {connected: all}
study: {kind: availability, method: sample, samples: 20000, cut_sets: 0}
