"""The terminal and job control, as somebody typing at the serial console meets them."""

import sys
from pathlib import Path

import pexpect
import pytest

TENURE = Path(__file__).resolve().parent.parent / "tools" / "bin" / "tenure"
PROMPT = "ready> "
# It names itself by arithmetic, so that the echo of the command does not pass for its output.
JOB = "sh -c 'echo job-$((6 * 7)); exec {}'"


@pytest.fixture(scope="module")
def console(on_linux):
    kernel = "--linux" if on_linux else "--debug"
    shell = pexpect.spawn(sys.executable, [str(TENURE), kernel], timeout=120, encoding="utf-8")
    shell.expect("# ")
    shell.timeout = 30
    shell.sendline("PS1=rea'dy> '")
    shell.expect_exact(PROMPT)
    yield shell
    shell.close(force=True)


def until_prompt(console):
    console.expect_exact(PROMPT)
    return console.before.replace("\r", "")


def run(console, command):
    console.sendline(command)
    return until_prompt(console)


def start(console, command):
    console.sendline(JOB.format(command))
    console.expect("job-42")


def await_state(console, state):
    run(console, f"until grep -q '^State:.{state}' /proc/$!/status; do sleep 0.1; done")


@pytest.mark.parametrize("key, status", [("c", 130), ("\\", 131)])
def test_keys_end_the_foreground_job_alone(console, key, status):
    run(console, "sleep 1000 &")
    start(console, "sleep 1000")
    console.sendcontrol(key)
    until_prompt(console)
    assert f"\n{status}\n" in run(console, "echo $?")
    assert "\n143\n" in run(console, "kill $!; wait $!; echo $?")


def test_suspend_and_resume(console):
    start(console, "tr a-z A-Z")
    console.sendcontrol("z")
    assert "Stopped" in until_prompt(console)
    console.sendline("fg")
    console.expect("sh -c")
    console.sendline("again")
    console.sendeof()
    assert "AGAIN" in until_prompt(console)


def test_a_background_reader_is_stopped(console):
    run(console, "cat &")
    await_state(console, "T")
    assert "Stopped (tty input)" in run(console, "jobs")
    run(console, "kill -9 $!; wait")


def test_line_editing(console):
    start(console, "od -An -c")
    console.send("junk\x15one twx\x7fo three\x17\x16\x03\n")
    console.sendeof()
    assert "o n e t w o 003 \\n" in " ".join(until_prompt(console).split())


def test_pasted_text_is_not_lost(console):
    run(console, "stty -echo")
    start(console, "wc -lc")
    console.send(("x" * 99 + "\n") * 200)
    console.sendeof()
    assert until_prompt(console).split()[-2:] == ["200", "20000"]
    run(console, "stty echo")


def test_a_raw_read_times_out(console):
    command = "stty -icanon min 0 time 1; dd count=1 2>&1 | head -1; stty icanon min 1 time 0"
    assert "0+0 records in" in run(console, command)
