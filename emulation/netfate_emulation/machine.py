"""What emulation needs of the machine, and how to get it."""

import contextlib
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

from netfate.errors import EmulationError
from netfate_emulation.limits import ROUTED_KINDS
from netfate_emulation.sandbox import isolated, search_path

PACKAGES = {
    "setpriv": "util-linux",
    "unshare": "util-linux",
    "mount": "mount",
    "ip": "iproute2",
    "tc": "iproute2",
    "ifconfig": "net-tools",
    "nft": "nftables",
    "mnexec": "mininet",
    **dict.fromkeys(("ovs-vswitchd", "ovsdb-server", "ovsdb-tool", "ovs-vsctl", "ovs-ofctl"), "openvswitch-switch"),
    **dict.fromkeys(("zebra", "ospfd", "isisd", "bgpd", "bfdd"), "frr"),
    "tcpdump": "tcpdump",
}
"""Each program, and the Debian or Ubuntu package that has it."""
_FRR_FOLDERS = ("/usr/lib/frr", "/usr/libexec/frr")
_TUN, _SETTINGS = Path("/dev/net/tun"), Path("/proc/sys")
_USER_NAMESPACE_SETTINGS = (
    ("kernel.apparmor_restrict_unprivileged_userns", 1, 0),
    ("kernel.unprivileged_userns_clone", 0, 1),
    ("user.max_user_namespaces", 0, 10_000),
)
"""The settings by which Ubuntu, Debian and Linux itself forbid user namespaces, with a value that does and does not."""
_APP = Path(__file__).parent / "controller"
_RYU = (("setuptools==65.5.0", "wheel", "pbr"), ("--no-build-isolation", "ryu==4.34", "eventlet==0.41.4", "networkx"))
"""The arguments of two calls of pip. Ryu builds only with an old setuptools, and so needs a separate environment.

Many of the apps that users bring import NetworkX.
"""


def frr_folder() -> Path:
    """Return the folder of FRR's daemons, which are not on the PATH."""
    return next((path for path in map(Path, _FRR_FOLDERS) if (path / "zebra").exists()), Path(_FRR_FOLDERS[0]))


def missing_packages(wanted: Iterable[str] | None = None) -> list[str]:
    """Return those of the wanted Debian packages that lack a program. By default all packages are wanted."""

    def is_installed(program: str) -> bool:
        return any(shutil.which(program, path=path) for path in (search_path(), frr_folder()))

    wanted = set(PACKAGES.values() if wanted is None else wanted)
    return sorted({package for program, package in PACKAGES.items() if package in wanted and not is_installed(program)})


def check_rights() -> None:
    """Refuse a user without root who cannot emulate. This needs no scenario, which may take long to load."""
    if sys.platform != "linux" or not os.geteuid() or missing_packages(["util-linux", "iproute2"]):
        return
    if failure := _in_sandbox("ip", "link", "set", "lo", "up"):
        raise _needs_root(f"a user namespace, which this machine refuses ({failure})", _allow_user_namespaces())
    if _TUN.exists() and not os.access(_TUN, os.R_OK | os.W_OK):
        raise _needs_root(f"the right to open {_TUN}", f"chmod 666 {_TUN}")


def check(kinds: Iterable[str], capture: bool) -> None:
    """Refuse to start on a machine that cannot emulate these kinds of plane."""
    if sys.platform != "linux":
        raise EmulationError("emulation needs Linux. Run it in a virtual machine with Debian or Ubuntu.")
    if not find_spec("mininet"):
        raise EmulationError("emulation needs its extra. In a clone of netfate: pip install '.[emulation]'")
    kinds = set(kinds)
    if capture and "ospf" in kinds and os.geteuid():
        raise _needs_root("else no --capture under OSPF: ospfd and tcpdump cannot share a user namespace", None)
    wanted = set(PACKAGES.values()) - {"openvswitch-switch", "frr", "tcpdump"}
    wanted |= {"frr" if kind in ROUTED_KINDS else "openvswitch-switch" for kind in kinds} | {
        "tcpdump" if capture else ""
    }
    if missing := missing_packages(wanted):
        raise EmulationError(
            f"programs are missing. On Debian or Ubuntu: apt-get install --no-install-recommends {' '.join(missing)}"
        )
    if failure := _in_sandbox("ip", "link", "add", "type", "veth"):
        raise EmulationError(
            f"namespaces with virtual links cannot be made here ({failure}). A container needs --privileged."
        )
    egress = 'table netdev t { chain c { type filter hook egress device "lo" priority 0; }; }'
    if failure := _in_sandbox("nft", "-f", "-", stdin=egress):
        raise EmulationError(
            f"nftables cannot filter what an interface sends ({failure}). That needs Linux 5.16 or later."
        )
    if "openvswitch-switch" in wanted and not _TUN.exists():
        raise EmulationError(f"Open vSwitch needs {_TUN}. Try, as root: modprobe tun")


def _needs_root(otherwise: str, remedy: str | None) -> EmulationError:
    """Return the error for a user without root, who lacks something that the command `remedy` gives."""
    alternative = f"\nOr let an administrator allow it to all users: sudo {remedy}" if remedy else ""
    return EmulationError(
        f"emulation needs root, or {otherwise}.\n"
        f"Run it as root: sudo {sys.executable} -m netfate emulate ...{alternative}"
    )


def _allow_user_namespaces() -> str | None:
    """Return the command that changes the setting which forbids user namespaces, if there is such a setting."""
    for setting, forbidding, allowing in _USER_NAMESPACE_SETTINGS:
        with contextlib.suppress(OSError):
            if int(_SETTINGS.joinpath(*setting.split(".")).read_text()) == forbidding:
                return f"sysctl {setting}={allowing}"
    return None


def controller_command(controller: str) -> list[str]:
    """Return the command that starts the OpenFlow app under `os-ken` or `ryu`."""
    if controller == "os-ken":
        if not find_spec("os_ken"):
            raise EmulationError("os-ken is missing. In a clone of netfate: pip install '.[emulation]'")
        return [sys.executable, "-B", str(_APP), "os_ken"]
    if not has_ryu():
        raise EmulationError("Ryu has not been set up. Run this once: netfate setup-ryu")
    return [str(_ryu_folder() / "bin" / "python"), "-E", "-B", str(_APP), "ryu"]


def has_ryu() -> bool:
    return (_ryu_folder() / "bin" / "ryu-manager").exists()


def set_up_ryu(python: str | None) -> Path:
    """Install Ryu 4.34 in a virtual environment beside netfate, and return its folder."""
    python = python or (sys.executable if sys.version_info < (3, 12) else shutil.which("python3.11"))
    if not python or not shutil.which(python):
        raise EmulationError("Ryu 4.34 needs Python 3.11. Install one, and name it with --python.")
    folder = _ryu_folder()
    install = [str(folder / "bin" / "python"), "-m", "pip", "install", "--quiet"]
    for command in ([python, "-m", "venv", "--clear", str(folder)], *([*install, *packages] for packages in _RYU)):
        if (process := subprocess.run(command, capture_output=True, text=True)).returncode:
            raise EmulationError(
                f"Ryu, which needs Python 3.11, could not be installed: {process.stderr.strip()[-600:]}"
            )
    return folder


def _ryu_folder() -> Path:
    return Path(sys.prefix) / "netfate-ryu"


def _in_sandbox(*command: str, stdin: str = "") -> str:
    """Run a command in namespaces that end with it. Return the first line of its error, or nothing if it succeeds."""
    process = subprocess.run(isolated(*command), input=stdin, capture_output=True, text=True)
    return (process.stderr.strip().splitlines() or ["it failed"])[0] if process.returncode else ""
