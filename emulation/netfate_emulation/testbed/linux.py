"""Linux commands, network namespaces and interfaces. No shell is involved."""

import ctypes
import fcntl
import os
import socket
import struct
import subprocess
import time
from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from ipaddress import IPv4Address
from itertools import count
from pathlib import Path

from netfate.errors import EmulationError

WORK = Path("/run/netfate")
PRIVATE_FOLDERS = ("/run", "/var/tmp")
MUTED = 7
"""The group of the interfaces that drop all they send."""
_CLONE_NEWNET, _RTM_SETLINK, _REQUEST_AND_ACK, _IFF_UP, _IFLA_GROUP = 0x40000000, 19, 5, 1, 27
_SIOCETHTOOL, _ETHTOOL_STXCSUM = 0x8946, 0x17


def interface(port: int) -> str:
    """Return the name of a port's interface."""
    return f"p{port}"


def mac(port: int) -> str:
    """Return the Ethernet address of a port."""
    return "02:00:" + port.to_bytes(4).hex(":")


def address(number: int) -> str:
    """Return the IPv4 address with this number in 10.0.0.0/8."""
    return str(IPv4Address("10.0.0.0") + number)


def run(*command: object, lines: Iterable[str] = ()) -> str:
    """Run a program with these lines as its input, and return what it prints."""
    words = [str(word) for word in command]
    process = subprocess.run(words, input="".join(f"{line}\n" for line in lines), capture_output=True, text=True)
    if process.returncode:
        raise EmulationError(f"`{' '.join(words[:4])}` failed: {process.stderr.strip()[-400:]}")
    return process.stdout


class Daemon:
    """A program that runs in the background and writes a log. The log of an earlier run of it is set aside."""

    def __init__(self, name: str, *command: object) -> None:
        self.name, self.log = name, WORK / f"{name}.log"
        if self.log.exists():
            self.log.rename(next(path for n in count(1) if not (path := WORK / f"{name}-earlier-{n}.log").exists()))
        with self.log.open("w") as log:
            words = [str(word) for word in command]
            self.process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def check(self) -> None:
        """Raise an error if the program has stopped."""
        if self.process.poll() is not None:
            raise EmulationError(
                f"{self.name} has stopped. It last said: {self.log.read_text(errors='replace')[-600:]}"
            )

    def wait_for(self, condition: Callable[[], object], seconds: float = 60) -> None:
        """Wait until the condition is true. Raise an error if the program stops, or if the time runs out."""
        deadline = time.monotonic() + seconds
        while not condition():
            self.check()
            if time.monotonic() > deadline:
                raise EmulationError(f"{self.name} was not ready in {seconds:g} s: {self.log.read_text()[-600:]}")
            time.sleep(0.005)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


def keep_files_private() -> None:
    """Mount memory over the folders that the daemons write to, and show this namespace's interfaces in /sys."""
    for folder in PRIVATE_FOLDERS:
        run("mount", "-t", "tmpfs", "tmpfs", folder)
    run("mount", "-t", "sysfs", "sysfs", "/sys")
    WORK.mkdir()
    os.environ["HISTFILE"] = os.devnull  # of Mininet's shells
    if Path("/proc/self/uid_map").read_text().split()[2:] == ["1"]:  # a namespace with a single user
        _stand_in_for_frr()


def _stand_in_for_frr() -> None:
    """Give FRR's user and groups our own ids, within the sandbox. A user namespace has no other ids to change to."""
    user, group = os.geteuid(), os.getegid()
    own_lines = {"passwd": [f"frr:x:{user}:{group}::/:"], "group": [f"frr:x:{group}:", f"frrvty:x:{group}:frr"]}
    for name, lines in own_lines.items():
        listed = Path("/etc", name).read_bytes().splitlines()
        others = [line for line in listed if not line.startswith((b"frr:", b"frrvty:"))]
        (WORK / name).write_bytes(b"\n".join([*others, *map(str.encode, lines), b""]))
        run("mount", "--bind", WORK / name, f"/etc/{name}")


class Namespace:
    """The network namespace of a process."""

    def __init__(self, pid: int) -> None:
        self._file = os.open(f"/proc/{pid}/ns/net", os.O_RDONLY)
        with self.entered():
            self._netlink = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
            for scope in ("all", "default"):
                self.set(f"ipv6/conf/{scope}/disable_ipv6", 1)
                self.set(f"ipv4/conf/{scope}/rp_filter", 0)
        self._indices: dict[str, int] = {}
        self.set_up("lo", True)

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Enter the namespace. The sockets and programs that this thread starts in the block belong to it."""
        home = os.open("/proc/thread-self/ns/net", os.O_RDONLY)
        _enter(self._file)
        try:
            yield
        finally:
            _enter(home)
            os.close(home)

    def run(self, *command: object, lines: Iterable[str] = ()) -> str:
        with self.entered():
            return run(*command, lines=lines)

    def set(self, setting: str, value: int) -> None:
        """Write a setting under /proc/sys/net, if this kernel has it."""
        with self.entered():
            if (path := Path("/proc/sys/net") / setting).exists():
                path.write_text(str(value))

    def compute_checksums(self, interface: str) -> None:
        """Make an interface finish its checksums. A virtual one leaves them to hardware, which a relay lacks."""
        value = array("I", [_ETHTOOL_STXCSUM, 0])
        with self.entered(), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
            fcntl.ioctl(handle, _SIOCETHTOOL, struct.pack("16sP16x", interface.encode(), value.buffer_info()[0]))

    def set_up(self, interface: str, up: bool) -> None:
        self._set_link(interface, _IFF_UP if up else 0, _IFF_UP)

    def set_muted(self, interface: str, muted: bool) -> None:
        """Make an interface drop all that it sends, or stop it from doing so."""
        self._set_link(interface, 0, 0, struct.pack("HHI", 8, _IFLA_GROUP, MUTED if muted else 0))

    def _set_link(self, interface: str, flags: int, mask: int, attributes: bytes = b"") -> None:
        """Do what `ip link set` does over netlink, without the milliseconds that starting a program takes."""
        if interface not in self._indices:
            with self.entered():
                self._indices[interface] = socket.if_nametoindex(interface)
        body = struct.pack("BxHiII", 0, 0, self._indices[interface], flags, mask) + attributes
        self._netlink.send(struct.pack("IHHII", 16 + len(body), _RTM_SETLINK, _REQUEST_AND_ACK, 0, 0) + body)
        if error := -struct.unpack_from("i", self._netlink.recv(4096), 16)[0]:
            raise EmulationError(f"the interface {interface} could not be changed: {os.strerror(error)}.")


def _enter(namespace: int) -> None:
    if ctypes.CDLL(None, use_errno=True).setns(namespace, _CLONE_NEWNET):
        raise EmulationError(f"a network namespace could not be entered: {os.strerror(ctypes.get_errno())}.")
