"""Advice on where to put controllers, and on the order in which to upgrade switches."""
