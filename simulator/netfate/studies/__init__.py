"""The questions that a scenario can ask. Each study has a folder, and no study imports another."""
