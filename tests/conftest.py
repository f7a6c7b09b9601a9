import os

from hypothesis import HealthCheck, settings

os.environ.update(COLUMNS="80", TERM="xterm")
os.environ.pop("FORCE_COLOR", None)

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=3000)
settings.load_profile("seeded")
