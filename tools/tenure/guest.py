"""Running commands in a machine, through user/relay.c, which describes the protocol."""

from __future__ import annotations

import contextlib
import io
import os
import queue
import re
import struct
import subprocess
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import IO

from .errors import GuestError, GuestTimeout
from .machine import BEGIN, KVM_GAVE_UP, Machine, readable, start, stopped

FRAME_DATA = 500
BOOT_SECONDS = 300
SHUTDOWN_SECONDS = 120

ASCII = bytes(range(0x80))
NOT_ASCII = bytes(range(0x80, 0x100))
CLEAR_TOP_BIT = ASCII * 2
TOKEN = re.compile(rb"[^\x01\x02]+|[\x01\x02].", re.DOTALL)

Sink = Callable[[bytes], object]


@dataclass
class Result:
    status: int
    stdout: bytes
    stderr: bytes


class Decoder:
    """Sorts the console's bytes into channels. They may arrive in pieces of any size."""

    def __init__(self) -> None:
        self.channel = b"o"
        self.unfinished = b""

    def feed(self, console: bytes) -> Iterator[tuple[bytes, bytes]]:
        """Yield (channel, data), where the kernel's messages are channel k."""
        if messages := console.translate(None, NOT_ASCII):
            yield b"k", messages
        stream = self.unfinished + console.translate(CLEAR_TOP_BIT, ASCII)
        data, used = bytearray(), 0
        for token in TOKEN.findall(stream):
            used += len(token)
            if token[0] > 2 or token[0] == 0:
                data += token
            elif token[0] == 2:
                data.append(token[1] | 0x80)
            elif token[1] <= 2:
                data.append(token[1])
            else:
                if data:
                    yield self.channel, bytes(data)
                self.channel, data = token[1:], bytearray()
        if data:
            yield self.channel, bytes(data)
        self.unfinished = stream[used:]


def deadline_in(seconds: float | None) -> float | None:
    return None if seconds is None else time.monotonic() + seconds


class Guest:
    """A running machine; see boot(). Commands run one at a time, as root, in /tmp."""

    def __init__(self, qemu: subprocess.Popen[bytes], on_message: Sink | None) -> None:
        assert qemu.stdin and qemu.stdout
        self.qemu = qemu
        self.alive = True
        self._keyboard = qemu.stdin
        self._console = qemu.stdout
        self._on_message = on_message
        self._messages = bytearray()
        self._events: queue.SimpleQueue[tuple[bytes, bytes]] = queue.SimpleQueue()
        self._may_send = threading.Semaphore()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def log(self) -> str:
        """All that the firmware, the kernel and init have printed."""
        return readable(bytes(self._messages))

    def sh(self, command: str, timeout: float | None = 120) -> str:
        """Run a command that must succeed, and return its standard output."""
        result = self.run(command, timeout=timeout)
        if result.status:
            output = (result.stdout + result.stderr).decode(errors="replace")
            raise GuestError(f"`{command}` ended with status {result.status}:\n{output}", self.log)
        return result.stdout.decode(errors="replace")

    def run(self, command: str, stdin: bytes = b"", timeout: float | None = 120) -> Result:
        stdout, stderr = bytearray(), bytearray()
        try:
            status = self.stream(
                command, io.BytesIO(stdin).read, stdout.extend, stderr.extend, timeout
            )
        except GuestError as error:
            error.log += (stdout + stderr).decode(errors="replace")
            raise
        return Result(status, bytes(stdout), bytes(stderr))

    def stream(self, command: str, read: Callable[[int], bytes], stdout: Sink, stderr: Sink,
               timeout: float | None) -> int:
        """Run a command on what `read` gives, and return its status as a shell would."""
        ended = threading.Event()
        threading.Thread(target=self._feed, args=(command, read, ended), daemon=True).start()
        deadline = deadline_in(timeout)
        try:
            while True:
                channel, data = self._next_event(deadline, f"timed out after {timeout or 0:g} s.")
                if channel == b"x":
                    return data[0]
                (stdout if channel == b"o" else stderr)(data)
        finally:
            ended.set()

    def await_boot(self, timeout: float | None) -> None:
        self._next_event(deadline_in(timeout), f"the machine did not boot in {timeout or 0:g} s.")

    def power_off(self) -> None:
        """Have init unmount the disks and power off, and wait until it has."""
        self._send(b"q")
        deadline = deadline_in(SHUTDOWN_SECONDS)
        try:
            while True:
                self._next_event(deadline, "the machine did not power off.")
        except GuestError as error:
            if isinstance(error, GuestTimeout) or b"Kernel panic" in self._messages:
                raise

    def _next_event(self, deadline: float | None, if_late: str) -> tuple[bytes, bytes]:
        left = None if deadline is None else deadline - time.monotonic()
        event = None
        if left is None or left > 0:
            with contextlib.suppress(queue.Empty):
                event = self._events.get(timeout=left) if self.alive else (b"end", b"")
        if event and event[0] != b"end":
            return event
        self.alive = False
        raise stopped(bytes(self._messages), self.log) if event else GuestTimeout(if_late, self.log)

    def _listen(self) -> None:
        """Never let the console back up: a kernel drops what its serial port will not take."""
        decoder = Decoder()
        for console in self._after_boot(self._console):
            for channel, data in decoder.feed(console):
                if channel == b"k":
                    self._record(data)
                elif channel == b"a":
                    self._may_send.release()
                else:
                    self._events.put((channel, data))
        self._events.put((b"end", b""))

    def _after_boot(self, console: IO[bytes]) -> Iterator[bytes]:
        with contextlib.suppress(ValueError):  # closed, when the machine is abandoned
            while BEGIN not in (line := console.readline()):
                self._record(line)
                if not line or KVM_GAVE_UP.search(line):
                    return
            self._events.put((b"begin", b""))
            yield from iter(lambda: console.read(65536), b"")

    def _record(self, messages: bytes) -> None:
        self._messages += messages
        if self._on_message:
            self._on_message(messages)

    def _feed(self, command: str, read: Callable[[int], bytes], ended: threading.Event) -> None:
        text = os.fsencode(command)
        for at in range(0, len(text), FRAME_DATA):
            self._send(b"c", text[at:at + FRAME_DATA])
        self._send(b"r")
        while (data := read(FRAME_DATA)) and not ended.is_set():
            self._send(b"i", data, unless=ended)
        self._send(b"z", unless=ended)

    def _send(self, kind: bytes, data: bytes = b"", unless: threading.Event | None = None) -> None:
        self._may_send.acquire(timeout=SHUTDOWN_SECONDS if kind == b"q" else None)
        if unless and unless.is_set():
            self._may_send.release()
            return
        with contextlib.suppress(OSError, ValueError):  # the listener reports a machine's end
            self._keyboard.write(struct.pack("<cH", kind, len(data)) + data)


@contextlib.contextmanager
def boot(machine: Machine, on_message: Sink | None = None,
         timeout: float | None = None) -> Iterator[Guest]:
    """Boot `machine`, and power it off after the block. An exception just cuts the power."""
    with start(machine, b"exec relay\n", terminal=False) as qemu:
        guest = Guest(qemu, on_message)
        guest.await_boot(timeout or (None if machine.gdb_port else BOOT_SECONDS))
        yield guest
        if guest.alive:
            guest.power_off()
