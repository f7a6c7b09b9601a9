"""Outage logs and tables of lifetimes, as monitors, ticket systems and routers write them."""
