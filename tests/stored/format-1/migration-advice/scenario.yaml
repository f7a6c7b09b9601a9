title: Links removed at random, with advice
topology: {generate: waxman, switches: 6, alpha: 0.9, beta: 0.8, servers_per_switch: 1, seed: 2}
planes: {legacy: ospf, sdn: sdn}
advice: {place: {plane: sdn, among: [s1, s2, s3]}, search_runs: 2}
study: {kind: migration, steps: 2, timeout: 50ms, remove: random, spare_host_links: true}
runs: 6
