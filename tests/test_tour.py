"""The tour, on machines of several shapes, and memtop."""

import re
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.tenure_only

MACHINE = "--debug --mem 96M"
ROOT = Path(__file__).resolve().parent.parent
STOPS = ["fault", "cow", "mlock", "why", "ramfs", "shm", "truncate", "madvise", "swappiness",
         "cgroup", "thp", "migrate", "compact"]
SETTINGS = ("cat /proc/sys/vm/swappiness /proc/sys/vm/compact_unevictable_allowed /proc/mounts "
            "/sys/kernel/mm/transparent_hugepage/enabled /sys/fs/cgroup/cgroup.subtree_control "
            "/proc/sysvipc/shm; ls /sys/fs/cgroup /tmp /mnt; grep Mlocked /proc/meminfo")


def test_tour_alone_lists_the_stops(guest):
    assert re.findall(r"^  (\w+) ", guest.sh("tour"), re.M) == STOPS


@pytest.mark.parametrize("stop", STOPS)
def test_stop(guest, stop):
    before = guest.sh(SETTINGS)
    output = guest.sh(f"tour {stop}", timeout=300)
    assert len(re.findall(r"^  ok  ", output, re.M)) >= 2 and "FAIL" not in output
    assert max(map(len, output.splitlines())) < 80
    assert guest.sh(SETTINGS) == before

    reading = output.partition("To read:\n")[2].splitlines()
    assert reading
    for file, *functions in map(str.split, reading):
        for function in functions:
            definition = rf"^\w.*\b{function.removesuffix('()')}\("
            assert re.search(definition, (ROOT / file).read_text(), re.M), f"{file}: {function}"


def test_a_false_claim_fails_the_tour(guest):
    # With the setting held at 0 behind its back, the kernel cannot do what the stop says.
    result = guest.run("(while :; do echo 0 >/proc/sys/vm/swappiness; done) & "
                       "tour swappiness truncate; status=$?; kill $!; wait; "
                       "echo 60 >/proc/sys/vm/swappiness; exit $status", timeout=300)
    assert result.status == 1
    assert b"at 1 of 2 stops" in result.stdout and b"FAIL  swappiness" in result.stdout


def test_a_stop_that_is_killed_leaves_nothing_behind(guest):
    before = guest.sh(SETTINGS)
    result = guest.run("tour ramfs & until grep -q tour- /proc/mounts; do :; done; "
                       "for pid in $(pidof tour); do [ $pid = $! ] || kill -9 $pid; done; wait $!")
    assert result.status == 1 and b"ramfs: Killed" in result.stderr
    assert guest.sh(SETTINGS) == before


def test_a_stop_says_what_it_lacks(guest):
    result = guest.run("swapoff /dev/vda; tour mlock; status=$?; swapon /dev/vda; exit $status")
    assert (result.status, result.stderr) == (1, b"tour: mlock needs 8 MiB of free swap\n")


@pytest.mark.parametrize("command, complaint", [
    ("tour mlock nowhere", "no stop called nowhere"),
    ("tour --fast all", "unknown option --fast"),
    ("tour --auto=soon all", "--auto takes"),
    ("memtop -d 0", "-d takes a number"),
    ("memtop now", "usage"),
])
def test_bad_arguments_get_a_sentence(guest, command, complaint):
    result = guest.run(command)
    assert result.status == 2 and complaint in result.stderr.decode() and not result.stdout


def test_pauses_come_before_the_screen_is_full(guest):
    screens = guest.sh("tour --step madvise thp </dev/null").split("-- Enter for more --\n")
    assert len(screens) > 5 and max(screen.count("\n") for screen in screens) < 24

    started = time.monotonic()
    pauses = guest.sh("tour --auto=1 truncate").count("-- more in 1 s --")
    assert time.monotonic() - started >= pauses >= 1


def unevictable_in(view):
    """In MiB: by the list's bar, and by the map."""
    listed = float(re.search(r"^unevictable +([\d.]+) MiB", view, re.M)[1])
    kib, cells = re.search(r"(\d+) KiB a letter.*?\n(.*)", view, re.S).groups()
    return listed, cells.count("U") * int(kib) / 1024


def test_memtop_shows_the_lists_and_where_their_pages_are(guest):
    before = guest.sh("memtop")
    after = guest.sh("mkdir /tmp/r && mount -t ramfs r /tmp/r && "
                     "dd if=/dev/zero of=/tmp/r/f bs=1M count=32 2>/dev/null && memtop && "
                     "umount /tmp/r && rmdir /tmp/r")
    (list_before, map_before), (listed, mapped) = map(unevictable_in, [before, after])
    assert listed - list_before == pytest.approx(32, abs=0.3)
    assert mapped - map_before == pytest.approx(32, abs=6)
    marks = re.findall(r"^ +(min|low|high) +(\d+)", guest.sh("cat /proc/zoneinfo"), re.M)
    assert "  ".join(map(" ".join, marks)) + "  kswapd asleep" in after
    assert len(after.splitlines()) <= 24 and "\033" not in after


def test_memtop_sees_reclaim_at_work(guest):
    views = guest.sh("memtop -d 0.1 -n 100000 >/tmp/views & sleep 1; tour mlock >/dev/null; "
                     "kill $!; wait; cat /tmp/views; rm /tmp/views")
    assert re.search(r"kswapd scans +[1-9]", views) and re.search(r"swap out +[1-9]", views)


@pytest.mark.parametrize("options", [
    "--mem 64M --cpus 1 --append unevictable=off",
    "--mem 128M --nodes 2 --append mlock=rmap",
])
def test_other_machines(boot, options):
    with boot(options) as guest:
        assert f"at {len(STOPS)} of {len(STOPS)} stops" in guest.sh("tour all", timeout=600)
        assert guest.sh("cat /proc/tenure/check") == "ok\n"
