"""Usage: python launcher.py os_ken|ryu STATUS_DESCRIPTOR [FOLDER]... -- [ARGUMENT]...

It runs apps as ryu-manager does with these arguments, and adds the folders to the path of imports. Five times a second
it writes a line of JSON to the descriptor, to say how the apps are doing. It imports nothing of netfate, so that it can
run in Ryu's environment.
"""

import json
import logging
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from importlib import import_module
from typing import Any, NoReturn

_REPORT_INTERVAL = 0.2


class Observer:
    """Notes which switches are connected, and which handlers are running. It changes nothing that an app sees."""

    def __init__(self, framework: str) -> None:
        self._hub = import_module(f"{framework}.lib.hub")
        self._datapaths: set[Any] = set()
        self._running: dict[object, tuple[float, str]] = {}
        app_class = getattr(
            import_module(f"{framework}.base.app_manager"), "RyuApp" if framework == "ryu" else "OSKenApp"
        )
        datapath_class = import_module(f"{framework}.controller.controller").Datapath
        get_handlers, set_state = app_class.get_handlers, datapath_class.set_state

        def timed_handlers(app: Any, *arguments: Any, **keywords: Any) -> Iterator[Any]:
            for handler in get_handlers(app, *arguments, **keywords):
                self._running[call := object()] = time.monotonic(), getattr(handler, "__qualname__", app.name)
                try:
                    yield handler
                finally:
                    del self._running[call]

        def note_state(datapath: Any, state: str) -> None:
            (self._datapaths.add if state == "main" else self._datapaths.discard)(datapath)
            set_state(datapath, state)

        app_class.get_handlers, datapath_class.set_state = timed_handlers, note_state

    def report(self, descriptor: int) -> NoReturn:
        while True:
            since, handler = min(self._running.copy().values(), default=(time.monotonic(), ""))
            switches = len({datapath.id for datapath in self._datapaths.copy()})
            os.write(descriptor, json.dumps([time.monotonic(), switches, handler, since]).encode() + b"\n")
            self._hub.sleep(_REPORT_INTERVAL)


def run_os_ken() -> None:
    """Take the options of ryu-manager and run the apps, since os-ken no longer has a command for that."""
    cfg, log = import_module("os_ken.cfg"), import_module("os_ken.log")
    import_module("os_ken.topology.switches")  # for its options
    log.early_init_log(logging.DEBUG)
    cfg.CONF.register_cli_opts([cfg.MultiStrOpt("app", positional=True, default=[]), cfg.StrOpt("user-flags")])
    if "--user-flags" in sys.argv:
        import_module("os_ken.utils").import_module(sys.argv[sys.argv.index("--user-flags") + 1])
    cfg.CONF(project="os_ken")
    log.init_log()
    import_module("os_ken.base.app_manager").AppManager.run_apps(cfg.CONF.app)


def main() -> None:
    divider = sys.argv.index("--")
    framework, descriptor, *folders = sys.argv[1:divider]
    sys.argv = [f"{framework}-manager", *sys.argv[divider + 1 :]]
    sys.path += folders
    signal.signal(signal.SIGUSR1, lambda _, frame: traceback.print_stack(frame))
    run = run_os_ken
    if framework == "ryu":
        import_module("eventlet.wsgi").ALREADY_HANDLED = object()  # type: ignore[attr-defined]  # Ryu imports it
        run = import_module("ryu.cmd.manager").main
    else:
        # In os-ken 5.0 the wait for an event ignores its timeout. That stops the timers of the topology discovery.
        import_module("os_ken.lib.hub").Event = threading.Event  # type: ignore[attr-defined]
    import_module(f"{framework}.lib.hub").spawn(Observer(framework).report, int(descriptor))
    run()


if __name__ == "__main__":
    status = 0
    try:
        main()
    except SystemExit as stop:
        status = stop.code if isinstance(stop.code, int) else int(stop.code is not None)
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
    except BaseException:
        traceback.print_exc()
        status = 1
    os._exit(status)  # os-ken's threads would keep the process alive
