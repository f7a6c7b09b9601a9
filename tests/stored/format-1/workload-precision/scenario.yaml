title: A job that repairs can delay beyond its horizon, to a precision
topology: {servers: [a, b], links: [a--b]}
failures: [{select: servers, mttf: 1min, mttr: 40s}]
workload:
  tasks: {a: 12, b: 8}
  task_time: [{select: servers, time: {law: exponential, mean: 2s}}]
  checkpoint: {every: 4, cost: 1s, restart: 5s}
study: {kind: workload, horizon: 1min}
precision: 20%
