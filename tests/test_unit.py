"""The kernel's plain C, compiled for the host with sanitizers: every TEST in unit/test_*.c."""

import re
import subprocess

import pytest

from hosttest import ENVIRONMENT, ROOT, UNIT, compile_command, runner_command


def every_test():
    for source in sorted(UNIT.glob("test_*.c")):
        for name in re.findall(r"^TEST\((\w+)\)", source.read_text(), re.MULTILINE):
            yield pytest.param(source, name, id=f"{source.stem.removeprefix('test_')}.{name}")


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """Compile a file of tests once, with the sources and flags on its "Build with:" lines."""
    folder = tmp_path_factory.mktemp("unit")
    runner = folder / "unit.o"
    subprocess.run(runner_command(runner), cwd=ROOT, check=True)

    def compiled(source):
        program = folder / source.stem
        if not program.exists():
            subprocess.run(compile_command(source, runner, program), cwd=ROOT, check=True)
        return program
    return compiled


@pytest.mark.parametrize("source, name", list(every_test()))
def test_unit(compiled, source, name):
    done = subprocess.run(
        [compiled(source), name], capture_output=True, text=True, timeout=120, env=ENVIRONMENT
    )
    if done.returncode:
        pytest.fail(done.stdout + done.stderr, pytrace=False)
