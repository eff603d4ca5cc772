"""The text of /proc and /sys as tools read it, and values as people type them."""

import re

import pytest

MACHINE = "--debug --nodes 2 --mem 640M"
THP = "/sys/kernel/mm/transparent_hugepage"
GROUP = "/sys/fs/cgroup/typed"
KB = r"[\w()]+: +\d+ kB"

# Every line of the file must match. The patterns hold on Linux too.
LINES = {
    "/proc/meminfo": rf"(?=.{{27,}}){KB}|(?=.{{24}}$)HugePages_\w+: +\d+",
    "/proc/vmstat": r"[a-z0-9_]+ \d+",
    "/proc/buddyinfo": r"Node \d, zone [ \w]{8} ([ \d]{6} ){10,}",
    "/proc/swaps": r"Filename\t{4}Type\t\tSize\t\tUsed\t\tPriority|.{40}partition\t(\d+\t\t){2}-2",
    "/proc/uptime": r"\d+\.\d\d \d+\.\d\d",
    "/proc/loadavg": r"(\d+\.\d\d ){3}\d+/\d+ \d+",
    "/proc/stat": r"cpu[ \d]( \d+){10}|[a-z_]+( \d+)+",
    "/proc/mounts": r"\S+ /\S* \w+ r[ow]\S* 0 0",
    "/proc/self/mountinfo": r"\d+ \d+ \d+:\d+ / /\S* r[ow]\S* - \w+ \S+ r[ow]\S*",
    "/proc/self/stat": r"\d+ \(cat\) R( -?\d+){49}",
    "/proc/self/statm": r"\d+( \d+){6}",
    "/proc/self/status": r"\w+:\t.*",
    "/proc/self/limits": r"Limit {21}Soft Limit {11}Hard Limit {11}Units {5}|Max .{64}(.{10})?",
    "/proc/self/maps": r"(?=.{73}[/[]|.* 00:00 0 $)\w{8,}-\w{8,} [-r][-w][-x][ps] \w{8} ..:.. .*",
    "/proc/self/smaps": rf"\w+-\w+ .*|(?=.{{27}}$){KB}|(?=.{{24}}$)\w+: +\d|VmFlags: (\w\w )+",
    "/proc/self/numa_maps": r"\w{8,} default( file=\S+| heap| stack)?( \w+=\d+)*",
    "/sys/devices/system/node/node1/meminfo": rf"Node 1 ({KB}|HugePages_\w+: +\d+)",
    "/sys/devices/system/node/online": "0-1",
    "/sys/devices/system/node/node1/cpulist": "1",
    "/sys/devices/system/node/node1/cpumap": "2",
    "/sys/devices/system/cpu/online": "0-1",
    f"{THP}/enabled": r"always \[madvise\] never|\[always\] madvise never",
    "/sys/fs/cgroup/memory.stat": r"\w+ \d+",
}

NUMBERS = ["/proc/sys/vm/swappiness", "/proc/sys/vm/dirty_ratio",
           "/sys/kernel/mm/ksm/pages_to_scan", f"{THP}/khugepaged/max_ptes_none"]


def table(guest, path):
    pairs = re.findall(r"(\S+?):? +(\d+)", guest.sh(f"cat {path}"))
    return {key: int(value) for key, value in pairs}


def write(guest, path, text):
    """Write the bytes in one call, and return the complaint, if any."""
    command = f"cat >/tmp/typed && dd if=/tmp/typed of={path} bs=64k status=none"
    return guest.run(command, stdin=text).stderr


def accepted(guest, path, text):
    assert write(guest, path, text) == b"", text
    return guest.sh(f"cat {path}").strip()


def assert_refused(guest, path, text):
    before = guest.sh(f"cat {path}")
    assert b"Invalid argument" in write(guest, path, text), (path, text)
    assert guest.sh(f"cat {path}") == before


def test_lines_have_linuxs_form(guest):
    for path, pattern in LINES.items():
        lines = guest.sh(f"cat {path}").splitlines()
        assert lines and [line for line in lines if not re.fullmatch(pattern, line)] == [], path


def test_the_nodes_add_up_to_the_machine(guest):
    total = table(guest, "/proc/meminfo")["MemTotal"]
    nodes = guest.sh("cat /sys/devices/system/node/node?/meminfo")
    zones = guest.sh("cat /proc/zoneinfo")
    assert sum(map(int, re.findall(r"MemTotal: +(\d+)", nodes))) == total
    assert sum(map(int, re.findall(r"managed +(\d+)", zones))) * 4 == total
    marks = re.findall(r"min +(\d+)\n +low +(\d+)\n +high +(\d+)", zones)
    assert marks and all(int(a) <= int(b) <= int(c) for a, b, c in marks)


def test_busybox_reads_the_same_figures(guest):
    memory = table(guest, "/proc/meminfo")
    free = guest.sh("free")
    assert re.search(rf"Mem: +{memory['MemTotal']} ", free)
    assert re.search(rf"Swap: +{memory['SwapTotal']} ", free)
    sleeper = guest.sh("sleep 1234 >/dev/null 2>&1 & sleep 0.5; echo $!").strip()
    assert re.search(rf"\n *{sleeper} +root +S +sleep 1234\n", guest.sh("ps -o pid,user,stat,args"))
    assert re.search(rf"^ *{sleeper} .* sleep 1234$", guest.sh("top -bn1"), re.M)
    assert guest.sh(f"pidof sleep; kill {sleeper}") == f"{sleeper}\n"
    assert "load average" in guest.sh("uptime")
    assert "proc on /proc type proc (rw" in guest.sh("mount")
    assert "vm.swappiness = 60\n" in guest.run("sysctl -a").stdout.decode()


def test_numbers_as_people_type_them(guest):
    for path in NUMBERS:
        usual = guest.sh(f"cat {path}").encode()
        assert accepted(guest, path, b"42") == "42"
        assert accepted(guest, path, b"43\n") == "43"
        for text in (b"lots\n", b"-1\n", b"4.5\n", b"1,000\n", b"50%\n", b"9" * 30 + b"\n",
                     b"\xef\xbb\xbf42\n", "４２\n".encode()):
            assert_refused(guest, path, text)
        accepted(guest, path, usual)


def test_sizes_as_people_type_them(guest):
    guest.sh(f"echo +memory >/sys/fs/cgroup/cgroup.subtree_control && mkdir {GROUP}")
    for name in ("min", "low", "high", "max", "swap.max"):
        path = f"{GROUP}/memory.{name}"
        for text, shown in ((b"24M", 24 << 20), (b" 1g \r\n", 1 << 30), (b"0x2000\n", 8192),
                            (b"4095\n", 0), (b"8E\n", "max"), (b"max\r\n", "max")):
            assert accepted(guest, path, text) == str(shown)
        for text in (b"24 M\n", b"24MB\n", b"1.5G\n", b"-1\n", b"MAX\n"):
            assert_refused(guest, path, text)
    guest.sh(f"rmdir {GROUP}")


@pytest.mark.tenure_only
def test_what_linux_would_misread_is_refused(guest):
    for text in (b"\n", b"1 000\n", b"4\n2\n", "42\n".encode("utf-16-le"), b"1" * 5000):
        assert_refused(guest, "/proc/sys/vm/swappiness", text)
    assert_refused(guest, "/proc/sys/vm/min_free_kbytes", b"640000\n")
    assert_refused(guest, f"{THP}/enabled", b"sometimes\n")


def test_the_commit_limit_follows_the_latest_setting(guest):
    guest.sh("sysctl -w vm.overcommit_kbytes=4096")
    memory = table(guest, "/proc/meminfo")
    assert memory["CommitLimit"] == 4096 + memory["SwapTotal"]
    assert guest.sh("sysctl -n vm.overcommit_ratio") == "0\n"
    guest.sh("sysctl -w vm.overcommit_ratio=50")
    assert guest.sh("sysctl -n vm.overcommit_kbytes") == "0\n"


@pytest.mark.tenure_only
def test_every_file_reads_and_every_setting_takes_its_own_value(guest):
    places = "/proc/[a-z]* /proc/1 /sys"
    assert guest.run(f"find {places} -type f -perm -400 ! -name mem ! -name pagemap"
                     " | xargs cat >/dev/null").stderr == b""
    settings = guest.sh("find /proc/sys /sys/kernel -type f -perm 644").split()
    assert len(settings) > 25
    guest.sh("".join(rf"sed 's/.*\[\(.*\)\].*/\1/' {path} >/tmp/old && cat /tmp/old >{path} && "
                     for path in settings if "overcommit_kbytes" not in path) + "true")


@pytest.mark.tenure_only
def test_a_user_changes_no_setting(guest):
    attempt = ("for path in $(find /proc/sys /proc/tenure /sys -type f); do"
               " true 2>/dev/null >>$path && echo $path; done; cat /proc/tenure/check")
    done = guest.run(f"su nobody -c '{attempt}'")
    assert done.stdout == b"" and b"Permission denied" in done.stderr


@pytest.mark.tenure_only
def test_batches_show_frames_to_root_only(guest):
    lines = guest.sh("cat /proc/tenure/batches").splitlines()
    assert [line.split()[:2] for line in lines] == [
        [f"cpu{cpu}", batch] for cpu in (0, 1) for batch in ("lru", "lazyfree", "mlock")]
    assert all(int(line.split()[2]) == len(line.split()[3:]) for line in lines)
    assert "0x" not in guest.sh("su nobody -c 'cat /proc/tenure/batches'")
