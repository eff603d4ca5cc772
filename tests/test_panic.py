"""What the kernel says when it finds itself broken, and when it is given bad options."""

import re

import pytest

from tenure.errors import GuestError

pytestmark = pytest.mark.tenure_only


@pytest.mark.parametrize("how, cause, function", [
    ("panic", "a crash was asked for", "provoke_crash"),
    ("fault", "page fault: tried to write 0, which is not mapped", "provoke_crash"),
    ("overflow", "kernel stack overflow: 0x\\w+ is in the guard page", "overflow_stack"),
])
def test_a_panic_names_its_cause_and_its_callers(boot, how, cause, function):
    with pytest.raises(GuestError, match="panicked") as error, boot() as guest:
        guest.sh(f"echo {how} >/proc/tenure/crash")
    report = error.value.log
    assert re.search(f"Kernel panic: {cause}", report)
    assert re.search(r"rip ffffffff8\w{7} rsp ffff\w{12}", report)
    backtrace = re.findall(r" (\w+)[\w.]*\+", report.partition("Backtrace:")[2])
    assert function in backtrace[:2] and backtrace[-1] == "syscall_entry"


def test_bad_options_are_reported_and_unknown_ones_ignored(boot):
    with boot(append="mem=lots maxcpus=0 calibrate=sundial colour=blue") as guest:
        complaints = re.findall(r"ignoring (\S+):", guest.sh("dmesg"))
        assert sorted(complaints) == ["calibrate=sundial", "maxcpus=0", "mem=lots"]
        assert guest.sh("nproc") == "2\n"
