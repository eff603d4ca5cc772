"""Fixtures that boot guests, and the closing line. README.md says how to add a test."""

import contextlib
import dataclasses

import pytest

from tenure import guest as guests
from tenure import host
from tenure.errors import GuestError
from tenure.options import parse_machine


def pytest_addoption(parser):
    parser.addoption("--on", choices=["tenure", "linux"], default="tenure", help="the kernel")
    parser.addoption("--optimized", action="store_true", help="probe the default build, not DEBUG")


def pytest_runtest_setup(item):
    if item.get_closest_marker("tenure_only") and item.config.getoption("on") == "linux":
        pytest.skip("only Tenure does this")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(call):
    report = (yield).get_result()
    if call.excinfo and isinstance(call.excinfo.value, GuestError):
        report.sections.append(("console", call.excinfo.value.log[-20000:]))


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not config.option.collectonly and not config.option.help:
        count = {outcome: len(reports) for outcome, reports in reporter.stats.items()}
        failed = count.get("failed", 0) + count.get("error", 0)
        skipped = f", {count['skipped']} skipped" if "skipped" in count else ""
        reporter.write_line(f"{count.get('passed', 0)} passed, {failed} failed{skipped}")


@pytest.fixture(scope="session")
def build():
    """The folder that make built into."""
    return host.images().parent


@pytest.fixture(scope="session")
def on_linux(request):
    return request.config.getoption("on") == "linux"


@pytest.fixture(scope="session")
def boot(on_linux):
    """`with boot("--mem 1G") as guest:`. Keywords set the fields of tenure.machine.Machine."""
    def boot(options="", **fields):
        machine = parse_machine(options)
        return guests.boot(dataclasses.replace(machine, **{"linux": on_linux, **fields}))
    return boot


class SharedGuest:
    """Keeps a guest running from test to test, for as long as it lives and its key is asked for."""

    def __init__(self, boot):
        self.boot = boot
        self.stack = contextlib.ExitStack()
        self.guest = self.key = None

    def get(self, options="", key=None):
        if not self.guest or not self.guest.alive or self.key != (options, key):
            self.close()
            self.guest, self.key = self.stack.enter_context(self.boot(options)), (options, key)
        return self.guest

    def close(self):
        self.guest = None
        self.stack.close()


@pytest.fixture(scope="module")
def shared_guest(boot):
    with contextlib.closing(SharedGuest(boot)) as shared:
        yield shared


@pytest.fixture
def guest(request, shared_guest, on_linux):
    """The module's guest, booted with the options in its MACHINE, and checked after each test."""
    guest = shared_guest.get(getattr(request.module, "MACHINE", ""))
    yield guest
    if guest.alive and not on_linux:
        verdict = guest.sh("cat /proc/tenure/check")
        if verdict != "ok\n":
            guest.alive = False
            pytest.fail(f"/proc/tenure/check: {verdict}")
