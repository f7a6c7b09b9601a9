title: The three links that would help a backbone most
topology: {catalog: sndlib/polska}

failures:
  - {select: links, mttf: 990h, mttr: 10h}

risk_groups:
  - {name: duct, members: [Gdansk--Warsaw, Gdansk--Bialystok], strikes: {law: exponential, mean: 2y}, mttr: 1d}

service: {connected: all}
flows: all

study:
  kind: availability
  improve: {budget: 3, links: all}
