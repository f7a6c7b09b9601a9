planes:
  sdn:
    kind: sdn
    carrier_delay: 4780us
    compute_time: 2ms
    install_time: 11610us
    rule_time: 100us
    controllers: {controller: s1}
    control: out-of-band
    message_time: 100us
    reconnect: 4s
    failover: 1s
    disjoint: false
