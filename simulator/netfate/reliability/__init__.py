"""The probability that a service is down: exactly from a binary decision diagram (BDD), or by Monte Carlo."""
