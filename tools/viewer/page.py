"""Packing a recording and the viewer into one HTML file. docs/tracing.md has the format."""

from __future__ import annotations

import base64
import html
import re
import struct
import zlib
from dataclasses import dataclass
from pathlib import Path

from tenure.errors import TenureError

VERSION = 1
ENTRY_SIZE = 48
CHUNK = struct.Struct("<II")
HERE = Path(__file__).resolve().parent
SCRIPTS = "recording.js", "pictures.js", "viewer.js"


@dataclass
class Recording:
    chunks: bytes
    events: int
    lost: int


def read(path: Path) -> Recording:
    """Take the whole chunks from a file or a disk that tracelog wrote. Zeroes end them."""
    chunks, status, events, lost = [], b"", 0, 0
    with open(path, "rb") as file:
        while len(header := file.read(CHUNK.size)) == CHUNK.size:
            kind, length = CHUNK.unpack(header)
            padded = -length % 8 + length
            if kind not in tuple(b"SEBMP") or length > 1 << 16 \
                    or len(body := file.read(padded)) < padded:
                break
            if kind != ord("P"):
                chunks += [header, body]
            if kind == ord("S"):
                status = body[:length]
            if kind == ord("E") and length >= ENTRY_SIZE:
                marks_a_gap = body[28] == 0
                events += length // ENTRY_SIZE - marks_a_gap
    figures = {name: int(value) for name, value in re.findall(rb"^(\w+) (\d+)$", status, re.M)}
    if b"version" not in figures:
        raise TenureError("there is no recording to show.")
    if figures[b"version"] != VERSION:
        raise TenureError(f"the recording has version {figures[b'version']}, and not {VERSION}.")
    lost = max(figures.get(b"recorded", 0) - events, 0) if b"state off" in status else \
        figures.get(b"lost", 0)
    return Recording(b"".join(chunks), events, lost)


def render(recording: Recording, title: str, outcome: str) -> bytes:
    lost = f"{recording.lost:,} lost" if recording.lost else "none lost"
    parts = {
        "title": html.escape(title),
        "summary": html.escape(f"{recording.events:,} events, {lost}. {outcome}".strip()),
        "style": (HERE / "viewer.css").read_text(),
        "script": "".join((HERE / name).read_text() for name in SCRIPTS),
        "recording": base64.b64encode(zlib.compress(recording.chunks, 1)).decode(),
    }
    page = re.sub(r"\{\{(\w+)\}\}", lambda hole: parts[hole[1]], (HERE / "viewer.html").read_text())
    return page.encode(errors="replace")
