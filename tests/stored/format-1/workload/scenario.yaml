title: Three servers that fail for good, under several policies
topology: {servers: [a, b, c], links: [a--s, b--s, c--s]}
failures: [{select: c, mttf: 15min}]
risk_groups: [{name: power, members: [a, b], strikes: {law: weibull, shape: 2, mean: 3min}, hit: 0.5}]
workload:
  tasks: {a: 40, b: 12}
  task_time:
    - {select: [a, b], time: {law: exponential, mean: 2s}}
    - {select: c, time: {law: pareto, shape: 2.5, mean: 700ms}}
  transfer: {base: 2s, per_task: 200ms, law: {law: gamma, shape: 2}}
  notice: {law: exponential, mean: 2s}
  policies:
    stay: none
    balance: speed
    aware: correlation
study: {kind: workload, deadline: 45s, uncorrelated: true}
runs: 1100
