"""The chance that a service is down: exactly from a decision diagram, or from an estimator for rare events."""
