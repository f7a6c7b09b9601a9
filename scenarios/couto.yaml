title: The data centres of Couto et al., with about 3,000 servers each
topology: {generate: fat-tree, ports: 24}
study: {kind: survival, fail: links, fer: [0, 0.1, 0.2, 0.3, 0.4], paths: {sample: 64}}
sweep:
  topology:
    - {name: Three-layer, generate: three-layer, modules: 6}
    - {name: Fat-tree, generate: fat-tree, ports: 24}
    - {name: BCube2, generate: bcube, ports: 58, levels: 1}
    - {name: BCube3, generate: bcube, ports: 15, levels: 2}
    - {name: BCube5, generate: bcube, ports: 5, levels: 4}
    - {name: DCell2, generate: dcell, ports: 58, levels: 1}
    - {name: DCell3, generate: dcell, ports: 7, levels: 2}
  study.fail: [links, switches, servers]
runs: 300
