"""The `migration` study."""
