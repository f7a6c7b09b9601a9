failures:
- select: links
  lifetime: {law: lognormal, mean: 127.77d, sd: 282.59d}
  repair: {law: lognormal, mean: 4.3974h, sd: 4.4883h}
# These failed together. The laws above include those failures, so with both they count twice.
# risk_groups:
# - members: [a--b, b--c]
#   strikes: {law: exponential, mean: 122d}
#   hit: 1.0
#   mttr: 9.5278h
