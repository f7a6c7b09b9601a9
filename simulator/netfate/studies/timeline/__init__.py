"""The `timeline` study."""
