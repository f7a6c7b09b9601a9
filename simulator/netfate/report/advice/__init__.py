"""The text and the charts of the advice on controllers and upgrades."""
