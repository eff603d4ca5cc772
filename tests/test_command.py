"""The `tenure` command, as a user meets it: in a pipe, in a terminal, and with bad input."""

import os
import re
import shlex
import struct
import subprocess
import sys
from pathlib import Path

import pexpect
import pytest

from tenure import host

ROOT = Path(__file__).resolve().parent.parent
TENURE = [sys.executable, str(ROOT / "tools" / "bin" / "tenure")]

ECHO = r"""
#include <math.h>
#include <stdio.h>
int main(int argc, char **argv)
{
    for (int n = 1; n < argc; n++)
        printf("[%s]", argv[n]);
    for (int c; (c = getchar()) != EOF;)
        putchar(c);
    fprintf(stderr, "%.0f\n", sqrt(argc * argc));
    return 42;
}
"""


@pytest.fixture
def kernel(on_linux):
    return ["--linux"] if on_linux else []


@pytest.fixture
def tenure(kernel, tmp_path):
    def tenure(*words, stdin=b"", **environment):
        return subprocess.run([*TENURE, *kernel, *words], input=stdin, capture_output=True,
                              cwd=tmp_path, env={**os.environ, **environment}, timeout=300)
    return tenure


def sentence(done):
    """The one line of a refusal."""
    assert (done.returncode, done.stdout) == (125, b"")
    assert re.fullmatch(r"tenure: [^\n]+\.\n", done.stderr.decode())
    return done.stderr.decode()


@pytest.mark.parametrize("flags", ["", "-static"], ids=["dynamic", "static"])
def test_a_c_file_gets_its_arguments_and_input_unchanged(tenure, tmp_path, flags):
    (tmp_path / "my, 'odd' name.c").write_text(ECHO)
    words = ["a b", "", "$(reboot)", "'\"\\", "--mem", "*", "日本語\n"]
    done = tenure("run", "my, 'odd' name.c", *words, stdin=b"\0\xff\r\n", CFLAGS=flags)
    assert done.stdout == "".join(f"[{word}]" for word in words).encode() + b"\0\xff\r\n"
    assert (done.returncode, done.stderr) == (42, b"8\n")


def test_options_shape_the_machine(tenure, tmp_path):
    (tmp_path / "notes.txt").write_text("added\n")
    (tmp_path / "report").write_text(
        "#!/bin/sh\nnproc; ls -d /sys/devices/system/node/node? | wc -l; cat notes.txt\n"
        "grep -c vda /proc/swaps; grep -o 'hello=w;rld' /proc/cmdline; ls /mnt\n"
        "awk '/MemTotal/ { print int($2 / 524288) }' /proc/meminfo\n"
    )
    done = tenure("run", "--cpus=3", "--nodes=2", "--mem=0.75GiB", "--swap=0", "--uefi",
                  "--append=hello=w;rld", "--add=notes.txt", "./report")
    assert done.stdout.decode().split() == "3 2 added 0 hello=w;rld lost+found 1".split()


def test_files_saved_on_windows_run(tenure, tmp_path):
    (tmp_path / "script").write_bytes("#!/bin/sh\r\necho café\r\n".encode("utf-8-sig"))
    (tmp_path / "local.h").write_text("#include <stdlib.h>")
    source = '#include "local.h"\r\nint main(void) { return system("script"); }\r\n'
    (tmp_path / "MAIN.C").write_bytes(source.encode("utf-16"))
    done = tenure("run", "--add", "script", "MAIN.C")
    assert (done.returncode, done.stdout) == (0, "café\n".encode())


def test_a_command_that_the_guest_lacks_is_named(tenure):
    done = tenure("run", "nothing-by-this-name")
    assert done.returncode == 127 and b"no file nothing-by-this-name" in done.stderr


def test_a_time_out_ends_the_machine(tenure):
    assert tenure("run", "--timeout", "5", "sleep", "1000").returncode == 124


@pytest.mark.tenure_only
def test_diff_shows_only_what_differs(tenure):
    done = tenure("diff", "-c", "cat; ls -d /proc/tenure 2>/dev/null; true", stdin=b"same\n")
    assert done.returncode == 1
    assert done.stdout.decode().splitlines()[3:] == [" same", "+/proc/tenure", " [exit status 0]"]


@pytest.mark.tenure_only
def test_profile_names_the_kernels_functions(tenure, build):
    done = tenure("profile", "-c", "for n in $(seq 300); do /bin/true; done")
    named = set(re.findall(r"% +\d+  (\w+)$", done.stdout.decode(), re.MULTILINE))
    symbols = subprocess.check_output(["nm", build / "tenure.elf"], text=True).split()
    assert done.returncode == 0 and len(named) >= 3 and named <= set(symbols)


def test_the_shell_takes_keys_and_says_how_to_leave(kernel):
    shell = pexpect.spawn(TENURE[0], TENURE[1:] + kernel, timeout=120)
    shell.expect("Ctrl-A")
    shell.expect("/? # ")
    shell.sendline("sh -c 'echo $((6 * 7)); exec sleep 1000'")
    shell.expect("42")
    shell.sendintr()
    shell.expect(" # ")
    shell.sendline("echo status $?; exit")
    shell.expect("status 130")
    shell.expect(pexpect.EOF)
    assert shell.wait() == 0


def test_make_run_passes_its_command_unexpanded_and_fails_with_it(on_linux):
    command = """x='$(a) "b"'; echo "$x" `nproc` #; exit 9\nexit 3"""
    done = subprocess.run(
        ["make", "-s", "run", f"CMD={command}", "CPUS=1", f"ON={'linux' if on_linux else ''}"],
        cwd=ROOT, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600,
    )
    assert done.stdout.endswith('$(a) "b" 1\n')
    assert done.returncode and "Error 3" in done.stderr


@pytest.mark.parametrize("words, cause", [
    ("run ./missing", "no such file"),
    ("run missing.c", "no such file"),
    ("run ./", "is a directory"),
    ("run", "either a program or -c"),
    ("ls", "try `tenure run ls`"),
    ("run --mem 12Q true", "not a size"),
    ("run --mem 256 true", "not a size"),
    ("run --mem 1M true", "not between 32M and 512G"),
    ("run --mem 128M --nodes 8 true", "need --mem 256M"),
    ("run --cpus 0 true", "not a number from 1"),
    ("run --timeout nan true", "not a positive number"),
    ("run --append 'a=\"b' true", "quote is not closed"),
    ("run --add missing true", "no file missing"),
    ("run --memory 1G true", "unrecognized"),
])
def test_a_mistake_gets_one_sentence(tenure, words, cause):
    assert cause in sentence(tenure(*shlex.split(words)))


def elf(word_size, kind, machine):
    return b"\x7fELF" + bytes([word_size, 1]) + bytes(10) + struct.pack("<HH", kind, machine)


@pytest.mark.parametrize("content, cause", [
    (elf(2, 2, 183), "built for ARM64"),
    (elf(1, 2, 3), "built for 32-bit x86"),
    (elf(2, 1, 62), "link it first"),
    (elf(2, 2, 62), "damaged"),
    (b"MZ\x90\0", "built for Windows"),
    (b"", "not an ELF program"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_file_that_cannot_run_gets_one_sentence(tenure, tmp_path, content, cause):
    (tmp_path / "program").write_bytes(content)
    assert cause in sentence(tenure("run", "./program"))


def test_a_missing_or_old_qemu_gets_one_sentence(tenure, tmp_path):
    assert "qemu-system-x86_64 is not installed" in sentence(tenure(PATH=str(tmp_path)))
    qemu = tmp_path / "qemu-system-x86_64"
    qemu.write_text("#!/bin/sh\necho QEMU emulator version 4.2.1\n")
    qemu.chmod(0o755)
    assert "QEMU 4.2 is too old" in sentence(tenure(PATH=str(tmp_path)))


@pytest.mark.parametrize("flags, device, refused, used", [
    ("fpu vmx sse", True, "", True),
    ("fpu svm", True, "", True),
    ("fpu svm_lock hypervisor", True, "", False),
    ("fpu vmx sse", False, "", False),
    ("fpu vmx sse", True, "1", False),
])
def test_kvm_is_used_only_with_the_processors_help(monkeypatch, tmp_path, flags, device, refused,
                                                   used):
    (tmp_path / "cpuinfo").write_text(f"processor\t: 0\nflags\t\t: {flags}\n")
    if device:
        (tmp_path / "kvm").touch()
    monkeypatch.setattr(host, "CPU_INFO", tmp_path / "cpuinfo")
    monkeypatch.setattr(host, "KVM_DEVICE", tmp_path / "kvm")
    monkeypatch.setattr(host.platform, "machine", lambda: "x86_64")
    monkeypatch.setenv("TENURE_NO_KVM", refused)
    assert host.has_kvm() == used


@pytest.mark.parametrize("words", [[], ["run", "true"]], ids=["terminal", "pipe"])
def test_a_kvm_that_gives_up_is_not_waited_for(tmp_path, words):
    qemu = tmp_path / "qemu-system-x86_64"
    qemu.write_text('#!/bin/sh\n[ "$1" = --version ] && exit\n'
                    'echo "KVM internal error. Suberror: 1" >&2\nexec sleep 1000\n')
    qemu.chmod(0o755)
    output, status = pexpect.run(
        shlex.join([*TENURE, *words]), withexitstatus=True, timeout=120,
        env={**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert status == 125 and b"KVM cannot run the machine; try --no-kvm." in output


@pytest.mark.parametrize("manual", ["tools/dist/tenure.1", "docs/usage.md"])
def test_the_manual_has_every_option(tenure, manual):
    def options(text):
        return set(re.findall(r"--[a-z][a-z-]*[a-z]", text))
    described = options((ROOT / manual).read_text().replace("\\-", "-"))
    assert options(tenure("--help").stdout.decode()) <= described


def test_missing_tools_are_named_and_with_no_install_left_alone(tmp_path):
    for tool in "awk", "cat", "apt-get":
        (tmp_path / tool).symlink_to("/bin/false" if tool == "apt-get" else f"/usr/bin/{tool}")
    done = subprocess.run([ROOT / "tools" / "require", "run"], capture_output=True, text=True,
                          env={"PATH": str(tmp_path), "NO_INSTALL": "1"})
    assert done.returncode == 1
    assert "apt-get install --no-install-recommends qemu-system-x86" in done.stdout


def test_a_python_with_pytest_alone_is_passed_over(tmp_path):
    python = tmp_path / "python"
    python.write_text('#!/bin/sh\ncase "$*" in *pexpect*) exit 1 ;; esac\n')
    python.chmod(0o755)
    done = subprocess.run([ROOT / "tools" / "require", "--find", "test-python"], text=True,
                          capture_output=True, env={**os.environ, "PYTHON": str(python)})
    assert done.stdout in ("/usr/bin/python3\n", "") and (done.returncode == 0) == bool(done.stdout)
