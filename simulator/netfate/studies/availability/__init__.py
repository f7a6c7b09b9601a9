"""The `availability` study."""
