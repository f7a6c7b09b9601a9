title: A job with checkpoints, whose transfers wait for the network
topology:
  servers: [a, b, c]
  links: [s1--s2, s2--s3, s3--s1, a--s1, b--s2, c--s3]
  link_delay: 1ms
  link_capacity: 1Gbps
failures:
  - {select: [s1--s2, s2--s3, s3--s1], mttf: 3min, mttr: 1min, silent: 100%}
  - {select: servers, mttf: 5min, mttr: 1min}
planes: {ospf: ospf, sdn: {kind: sdn, bfd: 100ms}}
workload:
  tasks: 60
  allocation: {select: [a, b], by: speed}
  task_time:
    - {select: servers, time: {law: exponential, mean: 2s}}
    - {select: c, time: 500ms}
  transfer: {task_size: 50MB}
  notice: 3s
  checkpoint: {every: 10, cost: 1s, restart: 10s, takeover: true}
  policies:
    balance: {kind: speed, again: true}
    mine: {kind: stored-halving, least: 8, at: 2s}
study: {kind: workload, deadline: 1min, horizon: 2min}
runs: 45
