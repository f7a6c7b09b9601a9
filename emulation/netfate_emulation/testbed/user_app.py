"""The testbed for the user's own app: OpenFlow switches as they ship, and hosts that use ARP."""

import re
import shlex
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NoReturn

from netfate.arrays import Ints
from netfate.errors import EmulationError, listing
from netfate.faults.trace import UP
from netfate_emulation.job import AppPort, AppRecord, Job, StateChange
from netfate_emulation.testbed.app_log import AppLog
from netfate_emulation.testbed.app_process import AppProcess
from netfate_emulation.testbed.channels import LOOPBACK, port_of
from netfate_emulation.testbed.linux import address, interface
from netfate_emulation.testbed.loops import LOOP_SECONDS, LoopWatch
from netfate_emulation.testbed.openflow import OpenFlow
from netfate_emulation.testbed.ovs import BRIDGE
from netfate_emulation.testbed.prober import Endpoint, Prober

MAX_WARM_UP = 60
"""The seconds that the flows get to work, unless the user gives a time."""
_DISCOVERY = 2
"""The seconds for which the hosts stay silent after the switches have connected, while the app finds the links."""
_WATCH_INTERVAL = 0.1


class UserApp(OpenFlow):
    """One controller runs the app. A thread watches it, and ends the replay as soon as it fails."""

    def __init__(self, job: Job) -> None:
        assert job.app
        super().__init__(job)
        self.app, self.log = job.app, AppLog(len(job.state_changes) + 1)
        self.loops = LoopWatch(self.wires.namespace, [port for port in range(len(self.owner)) if self._is_trunk(port)])
        self.process: AppProcess | None = None
        self.warm_up_time: float | None = None
        self._stages = iter(f"after {incident}" for incident in self.app.incidents)
        self._stage = "before any fault"
        self._finished = threading.Event()

    def endpoints(self) -> dict[int, list[Endpoint]]:
        return {
            node: [Endpoint(namespace, address(number), interface(port))]
            for number, (node, (namespace, (port,))) in enumerate(self.hosts.items(), 1)
        }

    def start_with(self, prober: Prober) -> None:
        """Start the app, and then the probes. Return when the app has had its time to make the flows work."""
        self._prober = prober
        self._start_watch()
        self.start()
        self._warm_up()

    def change_to(self, state: Ints) -> tuple[float, float]:
        """Freeze a switch before its links fail, or it would report their loss, and the app would remember that.

        The app warms up after the first change, which gives the links their initial state and spares control.
        """
        for device in self.devices:
            if self.state[device] == UP and state[device] != UP:
                self.power(device, False)
        times = super().change_to(state)
        self._warm_up()
        return times

    def power(self, device: int, on: bool) -> None:
        """A switch that starts resets its old connection, so that nothing which is still queued there arrives."""
        super().power(device, on)
        if on:
            self.channels.reset((device, 0))

    def apply(self, change: StateChange) -> tuple[float, float]:
        self.log.begin_section()
        self._stage = next(self._stages)
        return super().apply(change)

    def adjustments(self) -> Iterator[str]:
        cut = ", and are lost while there is none" if self.plane.control == "in-band" else " in the intact network"
        yield f"Control packets do not cross the links. They get the delay of the quickest path{cut}."
        yield "A switch that restarts loses its rules and resets its connection. Its ports keep their configuration."
        if self.app.framework == "os_ken":
            yield "Python's Event replaces os-ken's, which in 5.0 ignores timeouts, and so stops topology discovery."
        yield "While a host waits for ARP it keeps only its latest probe, so that one peer cannot fill its socket."

    def record(self) -> AppRecord:
        """Stop watching the app, and return what is known of it."""
        self._finished.set()
        self._keep_log()
        ports, log = list(self._wiring()), self.log
        return AppRecord(self.warm_up_time or 0, log.sections(), log.tracebacks(), ports, self.loops.forwards_lldp)

    def _address_hosts(self) -> None:
        """Number the hosts from 1, in both their addresses, as `mn --mac` does. They know nothing of each other."""
        for number, (namespace, (port,)) in enumerate(self.hosts.values(), 1):
            name = interface(port)
            lines = [
                f"link set {name} address {number.to_bytes(6).hex(':')}",
                f"address add {address(number)}/8 dev {name}",
            ]
            namespace.run("ip", "-batch", "-", lines=lines)
            namespace.set(f"ipv4/neigh/{name}/unres_qlen_bytes", 1)

    def _settings(self, device: int) -> list[Sequence[object]]:
        """Leave the versions of OpenFlow, the back-off and the inactivity probe as they ship."""
        return [
            ("--id=@c", "create", "Controller", f'target="tcp:{LOOPBACK}:{port_of(0)}"', "connection_mode=out-of-band"),
            ("set", "Bridge", BRIDGE, "controller=@c", "protocols=[]"),
        ]

    def _boot(self, number: int) -> None:
        process = self.process = AppProcess(self.app, port_of(number), self.log)
        if not self._wait_for(lambda: process.listens):
            process.log_stack()
            self._fail(f"did not listen for switches within {self.app.patience:g} s")
        self.daemons[f"controller-{number + 1}"] = process

    def _wait_until_connected(self) -> None:
        process, count = self.process, len(self.devices)
        assert process
        if not self._wait_for(lambda: process.status.switches >= count):
            self._fail(f"connected to {process.status.switches} of the {count} switches in {self.app.patience:g} s")

    def _warm_up(self) -> None:
        """Start the probes, once. Wait for the user's time, or else until all flows work."""
        if self.warm_up_time is not None:
            return
        time.sleep(_DISCOVERY)
        self._prober.start()
        began, expected = time.monotonic(), self.app.expected
        look, has_worked = max(0.5, 2 * self.job.probe_interval), ~expected
        while True:
            has_worked |= (working := ~self._prober.losing(look))
            self.warm_up_time = time.monotonic() - began
            if self.warm_up_time >= (self.app.warm_up or MAX_WARM_UP):
                break
            if not self.app.warm_up and working[expected].all():
                break
        if expected.any() and not has_worked[expected].any():
            self._fail(
                f"made no flow work in {self.warm_up_time:.0f} s",
                "The hosts need ARP, and under OpenFlow 1.3 a switch drops what matches no rule. "
                "If the app needs longer, give --warm-up.",
            )

    def _wait_for(self, condition: Callable[[], bool]) -> bool:
        deadline = time.monotonic() + self.app.patience
        while not (holds := condition()) and time.monotonic() < deadline:
            time.sleep(0.02)
        return holds

    def _start_watch(self) -> None:
        """Watch from another thread. A signal passes its error to this one, whatever this one is waiting for."""
        errors: list[Exception] = []

        def watch() -> None:
            try:
                while not self._finished.wait(_WATCH_INTERVAL):
                    self._check_app()
            except Exception as error:
                errors.append(error)
                signal.pthread_kill(main_thread, signal.SIGUSR1)

        def interrupt(*_: object) -> NoReturn:
            raise errors[0]

        main_thread = threading.get_ident()
        signal.signal(signal.SIGUSR1, interrupt)
        threading.Thread(target=watch, daemon=True).start()

    def _check_app(self) -> None:
        if self.process and (trouble := self.process.trouble(self.state[self.controllers[0]] != UP)):
            is_idle = trouble.endswith("status 0") and not self.process.status.switches
            self._fail(trouble, "Does it define an app that handles an OpenFlow event?" if is_idle else "")
        if self.log.is_endless:
            self._fail("writes to its log without end")
        if links := self.loops.looping_links():
            names = listing((self.network.link_names[link] for link in links), 5)
            self._fail(
                f"floods a loop: the same frames have crossed {names} again and again for {LOOP_SECONDS} s",
                "On a network with loops, an app must flood along a tree, or not at all.",
            )

    def _fail(self, what: str, advice: str = "") -> NoReturn:
        """Raise an error that says what the app did and when, with the end of its log."""
        self._keep_log()
        sentences, errors = [f"{self._stage}, the app {what}.", advice], list(self.log.tracebacks())
        if errors:
            sentences.append(f"Its first error is {errors[0]}")
            missing = re.search(r"ModuleNotFoundError: No module named '(\w+)'", errors[0])
            if missing and missing[1] in ("ryu", "os_ken"):
                sentences.append("Choose the other framework with --controller.")
            elif missing:
                sentences.append(f"Install what it needs with: {shlex.quote(self.app.python)} -m pip install PACKAGE")
        last_lines = [f"  {line}" for line in self.log.last_lines()]
        ending = ["Its log ends:", *last_lines] if last_lines else ["Its log is empty."]
        raise EmulationError("\n".join([*filter(None, sentences), *ending]))

    def _keep_log(self) -> None:
        """Put the log beside the captures, where it is also found after a failure."""
        if self.job.captures:
            titles = ["the start", *self.app.incidents]
            parts = (f"== {title}\n{text}" for title, (_, text) in zip(titles, self.log.sections(), strict=False))
            Path("app.log").write_text("".join(parts), encoding="utf-8")

    def _is_trunk(self, port: int) -> bool:
        return self.owner[port] in self.devices and self.owner[port ^ 1] in self.devices

    def _wiring(self) -> Iterator[AppPort]:
        names, addresses = self.network.names, {node: ends[0].address for node, ends in self.endpoints().items()}
        for device in self.devices:
            for number, port in enumerate(self.all_ports(device), 1):
                peer = self.owner[port ^ 1] if port < len(self.owner) else device
                is_host = peer in addresses and (peer == device or peer not in self.devices)
                name = "its probe host" if peer == device else names[peer]
                yield AppPort(names[device], device + 1, number, f"{name} at {addresses[peer]}" if is_host else name)
