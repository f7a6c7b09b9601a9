title: A job by the lifetime of its servers
topology: {servers: [a, b], links: [a--b]}
failures: [{select: servers, mttf: 4min}]
workload:
  tasks: {a: 30}
  task_time: [{select: servers, time: {law: exponential, mean: 1s}}]
  transfer: {base: 2s}
  policies: {stay: none, balance: speed}
study: {kind: workload}
sweep: {"failures[0].mttf": [2min, 10min]}
runs: 1100
