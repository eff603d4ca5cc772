"""How the kernel's plain C is compiled for the host, with sanitizers, for tests/unit."""

from __future__ import annotations

import os
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
UNIT = ROOT / "tests" / "unit"
FLAGS = (
    "-std=gnu11 -O1 -g -DDEBUG=1 -Wall -Wextra -Wno-unused-parameter -Wno-sign-compare "
    "-Wno-missing-field-initializers -fno-strict-aliasing -fno-builtin "
    "-fsanitize=address,undefined -fno-sanitize-recover=all"
).split()

# LeakSanitizer needs ptrace, which many containers forbid.
ENVIRONMENT = {"ASAN_OPTIONS": "detect_leaks=0", **os.environ}


def runner_command(runner: Path) -> list[str | Path]:
    """The runner uses the C library, so it must not get a test's own flags."""
    return ["gcc", *FLAGS, "-I.", "-c", "-o", runner, UNIT / "unit.c"]


def compile_command(source: Path, runner: Path, program: Path) -> list[str | Path]:
    """Both run in ROOT. The "Build with:" lines of `source` name more sources and flags."""
    lines = re.findall(r"Build with: (.*?)(?:\*/)?$", source.read_text(), re.MULTILINE)
    return ["gcc", *FLAGS, *" ".join(lines).split(), "-I.", "-o", program, source, runner]
