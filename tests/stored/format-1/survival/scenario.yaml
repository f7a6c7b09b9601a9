title: A fat-tree that loses its links
topology: {generate: fat-tree, ports: 4}
failures: [{select: links, mttf: 5y}]
study:
  kind: survival
  fail: links
  fer: [0, 0.1, 0.3]
  paths: true
  capacities: {mix: google, placement: unbalanced}
runs: 600
