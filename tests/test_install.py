"""`make install` and `make dist` give a command that needs neither the checkout nor a compiler."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tenure import __version__

ROOT = Path(__file__).resolve().parent.parent
pytestmark = pytest.mark.tenure_only


def make(*words):
    subprocess.run(["make", "-s", *words], cwd=ROOT, check=True, timeout=1200)


def run_from(prefix, *words):
    """With nothing in the environment that leads back to the checkout."""
    environment = {name: os.environ.get(name, "") for name in ("PATH", "TENURE_NO_KVM")}
    return subprocess.run([prefix / "bin" / "tenure", *words], cwd="/", text=True, timeout=300,
                          env=environment, input="input\n", capture_output=True)


def test_an_installed_tree_can_be_moved_and_removed(tmp_path):
    make("install", f"DESTDIR={tmp_path}", "PREFIX=/it's here")
    prefix = (tmp_path / "it's here").rename(tmp_path / "moved, since")
    assert run_from(prefix, "--version").stdout == f"tenure {__version__}\n"
    assert run_from(prefix, "run", "--debug", "cat").stdout == "input\n"
    make("uninstall", f"PREFIX={prefix}")
    assert [path for path in prefix.rglob("*") if not path.is_dir()] == []


def test_the_tarball_runs_a_program_and_carries_its_notices(tmp_path, build):
    make("dist")
    shutil.unpack_archive(build / f"tenure-{__version__}.tar.gz", tmp_path)
    prefix = tmp_path / f"tenure-{__version__}"
    assert all(tmp_path in path.resolve().parents for path in prefix.rglob("*"))
    done = run_from(prefix, "run", "/usr/bin/tac")
    assert (done.returncode, done.stdout) == (0, "input\n")
    notices = (prefix / "share/doc/tenure/notices/README").read_text()
    assert all(name in notices for name in ["BusyBox", "GRUB", "musl", "font", "Source:"])
    assert (prefix / "share/man/man1/tenure.1").is_file()
