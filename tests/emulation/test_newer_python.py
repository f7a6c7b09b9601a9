"""Mininet on Python 3.12 and later, which have no distutils. It is pure Python, so nothing needs to be installed."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from helpers import ROOT
from netfate_emulation.sandbox import isolated

pytestmark = [pytest.mark.emulation, pytest.mark.usefixtures("able_machine")]

SCRIPT = """
import sys
sys.path += sys.argv[1:]
import netfate_emulation.testbed, mininet.net
mininet.net.fixLimits = mininet.net.ensureRoot = lambda: None
net = mininet.net.Mininet(controller=None, build=False)
net.addLink(host := net.addHost("h1"), net.addHost("h2"))
print(sys.version_info >= (3, 12), "LOWER_UP" in host.cmd("ip link show h1-eth0"))
"""


def test_mininet_builds_a_link_on_a_newer_python():
    pyenv = Path(os.environ.get("PYENV_ROOT", "~/.pyenv")).expanduser()
    pythons = [sys.executable] if sys.version_info >= (3, 12) else []
    pythons += [*Path("/usr/bin").glob("python3.1[2-9]"), *pyenv.glob("versions/3.1[2-9].*/bin/python")]
    if not pythons:
        pytest.skip("this machine has no Python 3.12 or later")
    folders = str(ROOT / "emulation"), sysconfig.get_path("purelib")
    for python in pythons:
        command = isolated(str(python), "-I", "-S", "-B", "-c", SCRIPT, *folders)
        assert subprocess.check_output(command, text=True, timeout=60) == "True True\n"
