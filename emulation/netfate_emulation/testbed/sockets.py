"""Packet sockets that see what enters the wires, and the processes that serve them in time."""

import contextlib
import ctypes
import multiprocessing
import os
import socket
import struct
import time
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection

Instruction = tuple[int, int, int, int]
"""An instruction of a classic BPF program: its code, the jumps if true and if false, and its constant."""
LOAD_WORD, LOAD_HALF, LOAD_BYTE, JUMP_IF_EQUAL, JUMP_IF_AT_LEAST, RETURN = 0x20, 0x28, 0x30, 0x15, 0x35, 0x06
INTERFACE_INDEX = 2**32 - 0x1000 + 8
"""The offset at which a BPF program finds the index of the interface."""
_ALL_PROTOCOLS, _SOL_PACKET, _IGNORE_OUTGOING = 3, 263, 23
_SO_ATTACH_FILTER, _SO_RCVBUFFORCE, _SO_TIMESTAMPNS = 26, 33, 35
_TIMESPEC = struct.Struct("ll")
_MAX_FRAME = 2**16


def enlarge_buffer(receiver: socket.socket, size: int) -> None:
    """Give a socket a receive buffer of this many bytes, or the largest that a user without root may have."""
    try:
        receiver.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, size)
    except PermissionError:
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)


def attach_filter(receiver: socket.socket, program: Sequence[Instruction]) -> None:
    """Let a socket receive only what a classic BPF program passes."""
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *instruction) for instruction in program))
    receiver.setsockopt(socket.SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", len(program), ctypes.addressof(code)))


def listen(program: Sequence[Instruction]) -> socket.socket:
    """Open a socket for the frames that arrive on any interface of the present namespace, and that a filter passes."""
    receiver = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_ALL_PROTOCOLS))
    attach_filter(receiver, program)
    receiver.setsockopt(_SOL_PACKET, _IGNORE_OUTGOING, 1)
    receiver.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    enlarge_buffer(receiver, 2**24)
    receiver.setblocking(False)
    return receiver


def waiting_frames(receiver: socket.socket, limit: int) -> Iterator[tuple[float, str, bytes]]:
    """Yield up to `limit` frames that have arrived: the kernel's time on the monotonic clock, interface and bytes."""
    offset, space = time.monotonic() - time.time(), socket.CMSG_SPACE(_TIMESPEC.size)
    with contextlib.suppress(BlockingIOError):
        for _ in range(limit):
            data, ((_, _, stamp),), _, source = receiver.recvmsg(_MAX_FRAME, space)
            seconds, nanoseconds = _TIMESPEC.unpack(stamp)
            yield seconds + offset + nanoseconds / 1e9, source[0], data


def be_punctual(priority: int) -> None:
    """Let this thread run ahead of all daemons, if the kernel allows it. What it starts has the usual priority."""
    with contextlib.suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))


def in_own_process(serve: Callable[[Connection], None]) -> Connection:
    """Run a function in a forked process, and return the other end of the pipe that the function is given."""
    ours, theirs = multiprocessing.Pipe()
    multiprocessing.get_context("fork").Process(target=serve, args=(theirs,), daemon=True).start()
    theirs.close()
    return ours
