"""The emulation of the user's own Ryu or os-ken app."""
