import os

import pytest

import netfate
from netfate_emulation import machine


@pytest.fixture(scope="session")
def able_machine():
    """Skip the test on a machine that cannot emulate. In CI, fail it."""
    try:
        machine.check_rights()
        machine.check(["isis", "sdn"], capture=True)
    except netfate.EmulationError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


@pytest.fixture
def any_machine(monkeypatch):
    """Let a test that sends no packets pass the checks of the machine."""
    monkeypatch.setattr(machine, "check_rights", lambda: None)
    monkeypatch.setattr(machine, "check", lambda kinds, capture: None)
    monkeypatch.setattr(machine, "controller_command", lambda controller: [controller])
