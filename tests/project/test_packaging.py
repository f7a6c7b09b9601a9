"""A built wheel works away from the checkout."""

import os
import subprocess
import sys

from helpers import ROOT, netfate_command


def test_the_wheel_holds_all_that_a_run_needs(tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True, capture_output=True)
    site, (wheel,) = tmp_path / "site", tmp_path.glob("*.whl")
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, wheel]
    subprocess.run(install, check=True, capture_output=True)
    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site), "NUMBA_DISABLE_JIT": "1"}}

    netfate_command("examples", "ring", **elsewhere)
    assert "80.00%" in netfate_command("run", "ring.yaml", **elsewhere).stdout
    script = "import netfate; print(netfate.__file__, netfate.run('ring.yaml').metric('downtime', plane='ideal').value)"
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, **elsewhere)
    assert printed == f"{site / 'netfate' / '__init__.py'} 20.0\n"
    assert (site / "netfate" / "scenario" / "schema.json").exists()
    assert (site / "netfate_emulation" / "controller" / "app.py").exists()
    assert (tmp_path / "results" / "ring" / "report.html").exists()
