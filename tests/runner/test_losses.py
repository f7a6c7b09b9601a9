"""In Python, an interrupt always arrives, and neither it nor a lost worker costs a finished run."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial

import pytest

import netfate
from netfate.errors import InputError
from netfate.interrupts import interruptible
from netfate.runner import workers
from netfate.runner.checkpoint import Checkpoint
from netfate.runner.workers import Execution, StudyAccumulator

ctrl_c = partial(signal.raise_signal, signal.SIGINT)


class Sums(StudyAccumulator):
    saved = {"count": "count", "total": "total"}  # noqa: RUF012

    def __init__(self, interrupted_at=None):
        self.count = self.total = 0
        type(self).interrupted_at = interrupted_at

    def add(self, outcome):
        self.count += 1
        if outcome == self.interrupted_at:
            ctrl_c()
        self.total += outcome


def resumed(folder):
    """Finish 20 runs from a checkpoint. Return the number of runs that it had."""
    sums, counts = Sums(), []
    Execution(1, lambda done, _: counts.append(done), None, Checkpoint(folder)).gather(sums, lambda: int, range(20))
    assert (sums.count, sums.total) == (20, 190)
    return counts[0]


def test_an_interrupt_in_the_middle_of_adding_a_run_keeps_that_run_whole(tmp_path):
    with pytest.raises(KeyboardInterrupt), interruptible():
        Execution(checkpoint=Checkpoint(tmp_path)).gather(Sums(interrupted_at=7), lambda: int, range(20))
    assert resumed(tmp_path) == 8


def test_a_run_that_is_half_added_is_never_saved(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        Execution(checkpoint=Checkpoint(tmp_path)).gather(Sums(interrupted_at=7), lambda: int, range(20))
    assert resumed(tmp_path) < 8


def dies_at_nine(run):
    if run == 9:
        os.kill(os.getpid(), signal.SIGKILL)
    return run


def refuses_nine(run):
    if run == 9:
        raise InputError("nine", "runs")
    return run


def sleeps_from_nine(run):
    if run >= 9:
        time.sleep(600)
    return run


def itself(job):
    return job


@pytest.mark.parametrize(
    ("job", "error", "words"),
    [(dies_at_nine, BrokenExecutor, "worker process was lost"), (sleeps_from_nine, KeyboardInterrupt, None)],
)
def test_workers_end_with_the_study_and_their_runs_are_kept(job, error, words, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_BATCH", 0)

    def progress(done, total):
        if done == 9 and error is KeyboardInterrupt:
            ctrl_c()

    with pytest.raises(error, match=words):
        Execution(2, progress, None, Checkpoint(tmp_path)).gather(Sums(), partial(itself, job), range(20))
    assert not multiprocessing.active_children()
    assert resumed(tmp_path) == 9


def test_an_error_in_a_worker_keeps_its_kind_and_its_place():
    with pytest.raises(InputError) as caught:
        list(Execution(2).outcomes(partial(itself, refuses_nine), range(20)))
    assert str(caught.value) == "runs: nine"


class InterruptedInDel:
    def __del__(self):
        ctrl_c()


def in_del():
    InterruptedInDel()


def in_a_callback_of_the_collector():
    gc.callbacks.append(lambda phase, _: phase == "start" and ctrl_c())
    try:
        gc.collect(0)
    finally:
        gc.callbacks.pop()


@pytest.mark.parametrize("drop", [in_del, in_a_callback_of_the_collector])
def test_an_interrupt_that_python_drops_comes_again(drop):
    hook, give_up = sys.unraisablehook, time.monotonic() + 60
    with pytest.raises(KeyboardInterrupt), interruptible():
        drop()
        while time.monotonic() < give_up:
            time.sleep(0.001)
    assert time.monotonic() < give_up
    assert sys.unraisablehook is hook and signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("then", [None, SystemError])
def test_an_interrupt_that_a_library_catches_gives_no_result(then):
    def progress(done, total):
        with suppress(KeyboardInterrupt):
            ctrl_c()
        if then:
            raise then

    with pytest.raises(KeyboardInterrupt):
        netfate.run(
            {"topology": {"links": ["a--b"]}, "study": {"kind": "timeline", "horizon": "1s"}}, progress=progress
        )


def test_an_interrupt_in_the_solver_is_not_taken_for_its_time_limit(monkeypatch, capfd):
    import highspy

    start = highspy.Highs.startSolve

    def start_and_interrupt(highs):
        thread = start(highs)
        threading.Thread(target=os.kill, args=(os.getpid(), signal.SIGINT)).start()
        return thread

    monkeypatch.setattr(highspy.Highs, "startSolve", start_and_interrupt)
    study = {"kind": "overlay", "links": ["s1--s9", "s9--s3", "s3--s7", "s7--s1"]}
    failures = [{"select": "links", "probability": 0.01}]
    with pytest.raises(KeyboardInterrupt):
        netfate.run({"topology": {"generate": "grid", "rows": 3, "columns": 3}, "failures": failures, "study": study})
    assert capfd.readouterr() == ("", "")
