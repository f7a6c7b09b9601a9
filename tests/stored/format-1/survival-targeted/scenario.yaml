title: The best connected switches fail first
topology: {generate: jellyfish, switches: 8, degree: 3, servers_per_switch: 1, gateways: [s1, s4, s7]}
study: {kind: survival, fail: switches, order: degree, fer: [0.125, 0.25], also: [{fail: links, fer: 10%}]}
runs: 600
