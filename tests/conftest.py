import os
import signal

from hypothesis import HealthCheck, settings

os.environ.update(COLUMNS="80", TERM="xterm")
os.environ.pop("FORCE_COLOR", None)
# A shell starts a job in the background with Ctrl-C ignored. The tests, and the commands that they start, must heed it.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=3000)
settings.load_profile("seeded")
