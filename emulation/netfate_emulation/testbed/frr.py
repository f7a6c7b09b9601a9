"""The FRR daemons of one router."""

import shutil
import socket
from collections.abc import Iterable

from netfate.errors import EmulationError
from netfate_emulation.machine import frr_folder
from netfate_emulation.testbed.linux import WORK, Daemon, Namespace

_END_OF_ANSWER = b"\0\0\0"
"""What a daemon sends after the answer to a command. A byte with the status follows."""


class Router:
    """Starts and kills a router's daemons, and gives them commands. `daemons` is the testbed's record of them."""

    def __init__(self, number: int, namespace: Namespace, daemons: dict[str, Daemon], profile: str) -> None:
        self._number, self._namespace, self._daemons, self._profile = number, namespace, daemons, profile
        self._folder, self._running = WORK / f"router-{number}", list[str]()

    def wipe(self) -> None:
        """Remove all that the daemons have left: their files, and the kernel's routes and ARP entries."""
        shutil.rmtree(self._folder, ignore_errors=True)
        self._folder.mkdir()
        shutil.chown(self._folder, "frr", "frr")
        flushes = [f"route flush protocol {protocol}" for protocol in ("ospf", "isis", "bgp")]
        self._namespace.run("ip", "-batch", "-", lines=["neighbour flush all", *flushes])

    def start(self, program: str, lines: Iterable[str]) -> None:
        """Start a daemon with this configuration, and wait until it has read it."""
        folder = self._folder
        (folder / f"{program}.conf").write_text("\n".join(["log stdout", "log timestamp precision 3", *lines, ""]))
        options = ["-f", folder / f"{program}.conf", "-i", folder / f"{program}.pid", "-z", folder / "zserv.api"]
        options += ["--vty_socket", folder, "-P", 0, "-F", self._profile]
        options += ["--bfdctl", folder / "bfdd.sock"] if program == "bfdd" else []
        with self._namespace.entered():
            daemon = Daemon(f"{program}-{self._number}", frr_folder() / program, *options)
        self._daemons[daemon.name] = daemon
        self._running.append(program)
        daemon.wait_for((folder / f"{program}.vty").exists)
        self.tell(program, [])
        # A daemon only logs a line that it cannot use, and goes on with its default.
        if complaints := [
            line for line in daemon.log.read_text(errors="replace").splitlines() if "config line" in line
        ]:
            raise EmulationError(f"this version of FRR's {program} refuses a setting: {complaints[0]}")

    def kill(self) -> None:
        while self._running:
            self._daemons.pop(f"{self._running.pop()}-{self._number}").process.kill()

    def tell(self, program: str, commands: Iterable[str]) -> str:
        """Run commands as vtysh would, but without the time that it takes to start. Return the last answer."""
        with socket.socket(socket.AF_UNIX) as vty:
            vty.settimeout(30)
            try:
                vty.connect(str(self._folder / f"{program}.vty"))
                return [_ask(vty, command) for command in ("enable", *commands)][-1]
            except OSError as error:
                self._daemons[f"{program}-{self._number}"].check()
                raise EmulationError(f"{program}-{self._number} does not answer: {error}") from None


def _ask(vty: socket.socket, command: str) -> str:
    vty.sendall(command.encode() + b"\0")
    answer = b""
    while answer[-4:-1] != _END_OF_ANSWER:
        if not (more := vty.recv(2**16)):
            raise ConnectionResetError("it has closed the connection")
        answer += more
    if answer[-1]:
        raise EmulationError(f"FRR refuses the command `{command}`: {answer[:-4].decode(errors='replace').strip()}")
    return answer[:-4].decode(errors="replace")
