"""The ways things fail, and the seeded trace of when they do."""
