title: A job with checkpoints, whose transfers wait for OSPF or for SDN
topology:
  servers: [old1, old2, new1, new2]
  links: [s1--s2, s2--s3, s3--s4, s4--s1, old1--s1, old2--s2, new1--s3, new2--s4]
  link_delay: 1ms
  link_capacity: 1Gbps
failures:
  - {select: [s1--s2, s2--s3, s3--s4, s4--s1], mttf: 20min, mttr: 2min, silent: 100%}
  - {select: servers, mttf: 1h, mttr: 10min}
planes:
  ospf: ospf
  sdn: {kind: sdn, bfd: 100ms}
workload:
  tasks: {old1: 400, old2: 400}
  task_time:
    - {select: [old1, old2], time: {law: exponential, mean: 2s}}
    - {select: [new1, new2], time: {law: exponential, mean: 500ms}}
  transfer: {task_size: 50MB}
  notice: 5s
  checkpoint: {every: 50, cost: 2s, restart: 30s, takeover: true}
  policies:
    stay: none
    balance: {kind: speed, again: true}
study: {kind: workload, deadline: 5min}
runs: 1000
