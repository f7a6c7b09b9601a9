"""The text and the charts of a migration study."""
