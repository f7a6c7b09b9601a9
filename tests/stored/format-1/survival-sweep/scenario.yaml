title: Three data centres, by what fails
topology: {generate: fat-tree, ports: 4}
study: {kind: survival, fail: links, fer: [0, 0.2, 0.4], paths: true}
sweep:
  topology:
    - {name: Fat-tree, generate: fat-tree, ports: 4}
    - {name: BCube2, generate: bcube, ports: 4, levels: 1}
    - {name: DCell2, generate: dcell, ports: 4, levels: 1}
  study.fail: [links, switches]
runs: 600
