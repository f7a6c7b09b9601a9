title: A triangle under SDN and fast failover
topology: {generate: ring, switches: 3}
events:
  - {at: 1s, fail: s1--s2}
  - {at: 3s, repair: s1--s2}
  - {at: 5s, fail: s1--s3, silent: true}
  - {at: 7s, repair: s1--s3}
  - {at: 9s, fail: s2--s3}
  - {at: 11s, repair: s2--s3}
planes:
  sdn: {kind: sdn, bfd: 100ms, control: out-of-band}
  protected: {kind: fast-failover, bfd: 100ms, control: out-of-band}
study: {kind: timeline, horizon: 13s}
runs: 1
