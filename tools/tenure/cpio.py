"""Archives in cpio's newc format, which Tenure, Linux and GRUB all read."""

from __future__ import annotations

import os
import posixpath
import stat
from typing import NamedTuple

MAGIC = b"070701"
HEADER_SIZE = 110
TRAILER = "TRAILER!!!"


class Entry(NamedTuple):
    mode: int
    data: bytes = b""
    device: tuple[int, int] = (0, 0)


def padded(size: int) -> int:
    return size + -size % 4


class Archive:
    """Entries by name, each after its folder. A later entry replaces one of the same name."""

    def __init__(self, packed: bytes = b"") -> None:
        self.entries: dict[str, Entry] = {}
        at = 0
        while packed.startswith(MAGIC, at):
            fields = [int(packed[at + n:at + n + 8], 16) for n in range(6, HEADER_SIZE, 8)]
            _, mode, _, _, _, _, size, _, _, major, minor, name_size, _ = fields
            name = os.fsdecode(packed[at + HEADER_SIZE:at + HEADER_SIZE + name_size - 1])
            at = padded(at + HEADER_SIZE + name_size)
            if name != TRAILER:
                self.entries[name] = Entry(mode, packed[at:at + size], (major, minor))
            at = padded(at + size)

    def add(self, name: str, entry: Entry) -> None:
        folder = posixpath.dirname(name)
        if folder and folder not in self.entries:
            self.add_folder(folder)
        self.entries[name] = entry

    def add_folder(self, name: str) -> None:
        self.add(name, Entry(stat.S_IFDIR | 0o755))

    def add_file(self, name: str, data: bytes) -> None:
        self.add(name, Entry(stat.S_IFREG | 0o644, data))

    def add_program(self, name: str, data: bytes) -> None:
        self.add(name, Entry(stat.S_IFREG | 0o755, data))

    def add_symlink(self, name: str, target: str) -> None:
        self.add(name, Entry(stat.S_IFLNK | 0o777, os.fsencode(target)))

    def add_device(self, name: str, major: int, minor: int) -> None:
        self.add(name, Entry(stat.S_IFCHR | 0o600, device=(major, minor)))

    def to_bytes(self) -> bytes:
        packed = bytearray()
        for inode, (name, entry) in enumerate([*self.entries.items(), (TRAILER, Entry(0))], 1):
            path = os.fsencode(name) + b"\0"
            fields = inode, entry.mode, 0, 0, 1, 0, len(entry.data), 0, 0, *entry.device
            header = MAGIC + b"".join(b"%08X" % field for field in (*fields, len(path), 0))
            for part in header + path, entry.data:
                packed += part.ljust(padded(len(part)), b"\0")
        return bytes(packed)
