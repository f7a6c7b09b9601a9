title: A service without flows, to a precision
topology: {generate: tree, depth: 2, fanout: 2}
failures: [{select: [links, switches], mttf: 30d, mttr: 8h}]
flows: none
service: {at_least: 2, of: [{connected: [s1, h1]}, {connected: [s1, h2]}, {connected: [s1, h3]}]}
study: {kind: timeline, horizon: 60d, target: 99%, incidents: 2}
precision: 10%
