"""The `overlay` study."""
