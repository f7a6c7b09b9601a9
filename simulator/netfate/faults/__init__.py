"""The ways in which elements fail, and the seeded trace of when they do."""
