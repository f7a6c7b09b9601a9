title: A ring that loses two links
topology: {generate: ring, switches: 3, servers_per_switch: 1}
planes: {sdn: {kind: sdn, control: out-of-band}}
study: {kind: migration, steps: 2, interval: 5s, timeout: 1s, remove: random, spare_host_links: true}
runs: 1
