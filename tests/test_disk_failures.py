"""Disks that fail, by QEMU's blkdebug driver, and power that is cut."""

import contextlib
import random
import re
import struct
import subprocess
import threading

import disks
import pytest

from tenure import host
from tenure.errors import GuestError

BLOCK = 4096
BAD_PAGE = 100

pytestmark = pytest.mark.tenure_only


def inject(event, **conditions):
    settings = {"event": event, "errno": 5, "iotype": event.removesuffix("_aio"), **conditions}
    return "[inject-error]\n" + "".join(f'{key} = "{value}"\n' for key, value in settings.items())


def after(event):
    """Rules with state=2 apply once this has happened."""
    return f'[set-state]\nevent = "{event}"\nnew_state = "2"\n'


def failing(image, *rules):
    config = image.with_suffix(".rules")
    config.write_text("".join(rules))
    return f"blkdebug:{config}:{image}"


@pytest.fixture
def boot_with(boot, build):
    def boot_with(**fields):
        return boot("--debug --mem 80M", add=[build / "diskprobe"], **fields)
    return boot_with


@pytest.fixture
def swap(tmp_path):
    path = tmp_path / "swap.img"
    with open(path, "wb") as image:
        image.truncate(256 << 20)
    subprocess.run([host.tool("mkswap", "util-linux"), path], check=True, capture_output=True)
    return path


def test_bad_sectors(boot_with, tmp_path):
    image = disks.make_image(tmp_path / "ext2.img", "32M", f"-b {BLOCK}")
    content = tmp_path / "content"
    content.write_bytes(disks.pattern(1 << 20, 1))
    for name in "unreadable", "unwritable", "tableless":
        disks.debugfs(image, f"write {content} {name}", write=True)
    disks.debugfs(image, "mkdir folder", write=True)
    table = int(re.search(rb"\(IND\):(\d+)", disks.debugfs(image, "stat tableless"))[1])
    unreadable = disks.block_of(image, "unreadable", BAD_PAGE), disks.block_of(image, "folder", 0)
    rules = [inject("read_aio", sector=block * BLOCK // 512) for block in (*unreadable, table)]
    unwritable = disks.block_of(image, "unwritable", BAD_PAGE)
    rules.append(inject("write_aio", sector=unwritable * BLOCK // 512))

    with boot_with(disk_image=failing(image, *rules)) as guest:
        disks.probe(guest, "failing")
        guest.sh("echo still here >/mnt/other && sync /mnt/other")
    assert disks.e2fsprogs("e2fsck", "-fn", image).returncode == 0
    assert disks.debugfs(image, "cat other") == b"still here\n"


def test_a_disk_that_stops_taking_writes(boot_with, tmp_path):
    image = disks.make_image(tmp_path / "ext2.img", "256M", f"-b {BLOCK}")
    rules = after("flush_to_disk"), inject("write_aio", state=2)
    with boot_with(disk_image=failing(image, *rules)) as guest:
        disks.probe(guest, "dead_disk")
        guest.sh("umount /mnt")
        assert "run e2fsck" in guest.sh("dmesg")
    assert disks.state(image) == "not clean"
    disks.repair(image)


def test_swap_that_cannot_be_written(boot_with, swap):
    with boot_with(swap_image=failing(swap, inject("write_aio"))) as guest:
        disks.probe(guest, "swap_writes_fail")


def test_swap_that_cannot_be_read(boot_with, swap):
    rules = after("write_aio"), inject("read_aio", state=2)
    with boot_with(swap_image=failing(swap, *rules)) as guest:
        disks.probe(guest, "swap_reads_fail")


@pytest.mark.parametrize("block_size, files", [(1024, 23), (4096, 41)])
def test_a_power_cut_spares_what_was_synced(boot_with, tmp_path, block_size, files):
    # The disk is not blank: its free blocks look like tables that lead all over it.
    image = tmp_path / "ext2.img"
    chance = random.Random(files)
    image.write_bytes(struct.pack("<4099I", *chance.choices(range(30000), k=4099)) * 8192)
    done = disks.e2fsprogs("mke2fs", "-qF", "-text2", "-Enodiscard", "-b", block_size, image)
    assert done.returncode == 0
    output = bytearray()

    with boot_with(disk_image=str(image)) as guest:
        cut = threading.Timer(chance.random() / 20, guest.qemu.kill)

        def watch(data):
            output.extend(data)
            if output.count(b"\n") >= files and not cut.ident:
                cut.start()

        with contextlib.suppress(GuestError):
            guest.stream("diskprobe power_cut", lambda size: b"", watch, output.extend, 120)
        assert "panic" not in guest.log.replace("panic=", "")

    synced = re.findall(r"synced (\S+) (\d+) (\d+)\n", output.decode())
    assert len(synced) >= files, output.decode()
    assert disks.state(image) == "not clean"
    disks.repair(image)
    for path, size, seed in synced:
        same = disks.debugfs(image, f"cat {path}").startswith(disks.pattern(int(size), int(seed)))
        assert same, path
