title: The best move between two servers
topology: {servers: [a, b], links: [a--b]}
failures: [{select: a, mttf: 30s}, {select: b, mttf: 90s}]
workload:
  tasks: {a: 8}
  task_time: [{select: servers, time: {law: exponential, mean: 2s}}]
  transfer: {base: 1s, per_task: 500ms}
  policies: {best: {kind: optimal, at: 0s, search_runs: 500}}
study: {kind: workload}
runs: 600
