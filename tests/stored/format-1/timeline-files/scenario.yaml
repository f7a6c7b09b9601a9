title: A network and an outage log from files
topology: {file: network.csv}
log: {file: outages.csv, since: "2024-01-01 00:00"}
failures: [{select: links, mttf: 20d, mttr: 6h}]
planes: {ospf: {kind: ospf, bfd: 100ms}}
study: {kind: timeline, horizon: 30d, top: 2, incidents: 1}
runs: 8
