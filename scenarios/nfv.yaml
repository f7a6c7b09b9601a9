title: A service function chain on a fat-tree, and the cheapest way to five nines
topology: {generate: fat-tree, ports: 4}

components:
  memory: {kind: memory, part_of: [h1, h2, h9]}
  vm1: {kind: vm, needs: [h1]}
  vm2: {kind: vm, needs: [h2]}
  vm3: {kind: vm, needs: [h9]}
  fw1: {kind: vnf, needs: [vm1]}
  fw2: {kind: vnf, needs: [vm3]}
  lb1: {kind: vnf, needs: [vm1]}
  lb2: {kind: vnf, needs: [vm2]}
  nat1: {kind: vnf, needs: [vm2]}
  nat2: {kind: vnf, needs: [vm3]}
  orchestrator: {kind: vnf}

failures:
  - {select: links, mttf: 19996h, mttr: 12h}
  - {select: switches, mttf: 175200h, mttr: 2.9h}
  - {select: {kind: memory}, mttf: 48000h, mttr: 1h}
  - {select: {kind: vm}, mttf: 2880h, mttr: 2h}
  - {select: {kind: vnf}, mttf: 2893h, mttr: 15min}

service:
  series:
    - orchestrator
    - chain: [[fw1, fw2], [lb1, lb2], [nat1, nat2]]

study:
  kind: availability
  improve:
    target: 99.999%
    costs: [{select: switches, cost: 10}, {select: {kind: vm}, cost: 2}]
