title: How many tasks to move, and when
topology: {servers: [a, b], links: [a--b]}
failures: [{select: a, mttf: 4min}, {select: b, mttf: 9min}]
workload:
  tasks: {a: 50, b: 5}
  task_time: [{select: servers, time: {law: gamma, shape: 2, mean: 1500ms}}]
  transfer: {base: 1s, per_task: 100ms}
  policies:
    careful: reliability
    listed: {kind: moves, at: 5s, moves: [{from: a, to: b, tasks: 20}]}
study: {kind: workload, fractions: [0.3, 1], instants: [0s, 20s]}
runs: 1100
