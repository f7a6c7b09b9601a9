"""One Open vSwitch in user space: its database, its daemon and its bridge. A folder holds its files."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from netfate_emulation.testbed.linux import Daemon, Namespace, run

BRIDGE = "br0"
Commands = Iterable[Sequence[object]]


def start_database(folder: Path, label: object) -> Daemon:
    """Make the folder, and start an empty database in it. The label ends the daemon's name."""
    folder.mkdir()
    run(*_environment(folder), "ovsdb-tool", "create")
    command = *_environment(folder), "ovsdb-server", f"--remote=punix:{folder}/db.sock", "-vsyslog:off"
    database = Daemon(f"ovsdb-server-{label}", *command)
    database.wait_for((folder / "db.sock").exists)
    return database


def start_vswitchd(folder: Path, label: object, namespace: Namespace) -> Daemon:
    """Start ovs-vswitchd, which takes its settings from the folder's database."""
    with namespace.entered():
        return Daemon(
            f"ovs-vswitchd-{label}", *_environment(folder), "ovs-vswitchd", "--disable-system", "-vsyslog:off"
        )


def new_bridge(number: int) -> list[Sequence[object]]:
    """Return the commands for a bridge with this datapath id, which forwards nothing yet."""
    options = "datapath_type=netdev", "fail_mode=secure", "protocols=OpenFlow13"
    return [
        ("init",),
        ("add-br", BRIDGE),
        ("set", "Bridge", BRIDGE, *options, f"other_config:datapath-id={number:016x}"),
    ]


def configure(folder: Path, commands: Commands, *options: str) -> None:
    """Run commands of ovs-vsctl, in one transaction."""
    words = (word for command in commands for word in ("--", *command))
    run("ovs-vsctl", f"--db=unix:{folder}/db.sock", "--timeout=60", *options, *words)


def _environment(folder: Path) -> tuple[str, ...]:
    return "env", *(f"OVS_{name}={folder}" for name in ("RUNDIR", "DBDIR", "LOGDIR", "SYSCONFDIR"))
