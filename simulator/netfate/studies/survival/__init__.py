"""The `survival` study."""
