"""Install what the emulation and browser tests need, as root on Debian or Ubuntu. Elsewhere they skip, and say why."""

import os
import platform
import shutil
import subprocess
import sys

from browser import browser
from netfate.errors import EmulationError
from netfate_emulation import machine

if sys.platform == "linux" and os.geteuid() == 0:
    # Ubuntu has Chromium only as a snap.
    wants_browser = not browser() and platform.freedesktop_os_release().get("ID") == "debian"
    if (missing := [*machine.missing_packages(), *["chromium"] * wants_browser]) and shutil.which("apt-get"):
        print(f"Installing system packages for the tests: {' '.join(missing)}", flush=True)
        quietly = {"check": True, "env": os.environ | {"DEBIAN_FRONTEND": "noninteractive"}}
        subprocess.run(["apt-get", "update", "-qq"], **quietly)
        subprocess.run(["apt-get", "install", "-qq", "--no-install-recommends", *missing], **quietly)
    if not machine.has_ryu():
        print("Installing Ryu in an environment of its own.", flush=True)
        try:
            machine.set_up_ryu(None)
        except EmulationError as error:
            print(error)
