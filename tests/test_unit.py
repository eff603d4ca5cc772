"""The kernel's plain C, compiled for the host with sanitizers: every TEST in unit/test_*.c."""

import os
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
UNIT = ROOT / "tests" / "unit"
FLAGS = (
    "-std=gnu11 -O1 -g -DDEBUG=1 -Wall -Wextra -Wno-unused-parameter -Wno-sign-compare "
    "-Wno-missing-field-initializers -fno-strict-aliasing -fno-builtin "
    "-fsanitize=address,undefined -fno-sanitize-recover=all"
).split()


def every_test():
    for source in sorted(UNIT.glob("test_*.c")):
        for name in re.findall(r"^TEST\((\w+)\)", source.read_text(), re.MULTILINE):
            yield pytest.param(source, name, id=f"{source.stem.removeprefix('test_')}.{name}")


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """Compile a file of tests once, with the sources and flags on its "Build with:" lines."""
    folder = tmp_path_factory.mktemp("unit")
    runner = folder / "unit.o"
    subprocess.run(["gcc", *FLAGS, f"-I{ROOT}", "-c", "-o", runner, UNIT / "unit.c"], check=True)

    def compiled(source):
        program = folder / source.stem
        if not program.exists():
            lines = re.findall(r"Build with: (.*?)(?:\*/)?$", source.read_text(), re.MULTILINE)
            extras = " ".join(lines).split()
            command = ["gcc", *FLAGS, *extras, "-I.", "-o", program, source, runner]
            subprocess.run(command, cwd=ROOT, check=True)
        return program
    return compiled


@pytest.mark.parametrize("source, name", list(every_test()))
def test_unit(compiled, source, name):
    # LeakSanitizer needs ptrace, which many containers forbid.
    environment = {"ASAN_OPTIONS": "detect_leaks=0", **os.environ}
    done = subprocess.run(
        [compiled(source), name], capture_output=True, text=True, timeout=120, env=environment
    )
    if done.returncode:
        pytest.fail(done.stdout + done.stderr, pytrace=False)
