failures:
- select: switches
  lifetime: {law: exponential, mean: 404.88d}
  repair: {law: lognormal, mean: 5.0827h, sd: 176.52min}
- select: {vendor: acme}
  lifetime: {law: lognormal, mean: 444.12d, sd: 510.42d}
  repair: {law: gamma, shape: 6.928, scale: 33.391min}
- select: {vendor: bolt}
  lifetime: {law: exponential, mean: 377.72d}
  repair: {law: lognormal, mean: 6.2748h, sd: 3.9928h}
