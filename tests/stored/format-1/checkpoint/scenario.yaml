topology: {generate: ring, switches: 4}
failures: [{select: links, lifetime: {law: uniform, min: 1d, max: 9d}, repair: 9h}]
planes: {slow: {kind: fixed, delay: 1s}}
study: {kind: timeline, horizon: 30d}
runs: 5
