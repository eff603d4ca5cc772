"""ext2 in the guest, judged on the host by e2fsck and debugfs."""

import hashlib
import random
import re
import struct

import disks
import pytest

SUPER = 1024
TINY = "-b 1024 -N 32 -O ^resize_inode"


@pytest.fixture
def boot_on(boot, build):
    def boot_on(image, options=""):
        return boot(f"--debug {options}", disk_image=str(image), add=[build / "diskprobe"])
    return boot_on


@pytest.fixture
def image(tmp_path):
    return tmp_path / "ext2.img"


NAMES = r"""
    set -e
    cd /mnt
    mkdir -p a/b/c d many
    echo first >a/file
    ln a/file d/link
    ln -s a/file short
    ln -s a/$(printf './%.0s' $(seq 100))file long
    mknod small c 1 3
    mknod large b 259 70000
    mkfifo fifo
    mv a/b d/moved
    echo second >replacement
    echo old >replaced
    mv replacement replaced
    mkdir empty
    mv -T d/moved/c empty
    chown 100000:200000 replaced
    chmod 4751 replaced
    touch -d '2001-02-03 04:05:06' replaced
    name=$(printf 'n%.0s' $(seq 240))
    for n in $(seq 400); do : >many/$n$name; done
    rm many/*[05]$name
    cd /
    umount /mnt
    mount -t ext2 /dev/vdb /mnt
    cd /mnt
    cat short long d/link replaced
    stat -c '%h %n' a/file a d
    stat -c '%t:%T' small large
    stat -c '%a %u:%g %Y' replaced
    ls many | wc -l
"""
NAMES_OUTPUT = """first first first second 2 a/file 2 a 3 d 1:3 103:11170
    4751 100000:200000 981173106 320"""


@pytest.mark.parametrize("options", ["-b 1024", "-b 2048 -I 128 -O ^large_file", "-b 4096"])
def test_names_and_contents(boot_on, image, options):
    disks.make_image(image, "300M", options)
    with boot_on(image) as guest:
        assert guest.sh(NAMES).split() == NAMES_OUTPUT.split()
        disks.probe(guest, "contents")
    disks.assert_sound(image)
    assert disks.debugfs(image, "cat /d/link") == b"first\n"
    assert disks.debugfs(image, "cat /heir7") == disks.pattern(1 << 18, 7)

    size = int(options.split()[1])
    far = (9 << 30) + size
    with open(image, "rb") as disk:
        disk.seek(disks.block_of(image, "/sparse", far // size) * size)
        assert disk.read(size) == disks.pattern(size, 1, far)


def test_a_tree_written_under_memory_pressure(boot_on, image, tmp_path):
    disks.make_image(image, "256M", "-b 4096")
    with boot_on(image, "--mem 80M") as guest:
        disks.probe(guest, "tree")
    disks.assert_sound(image)
    for writer in range(3):
        for n in range(40):
            wanted = disks.pattern(n**3 * 61 + writer, writer * 100 + n)
            same = disks.debugfs(image, f"cat /branch{writer}/{n}") == wanted
            assert same, (writer, n)


def test_races_and_kills(boot_on, image):
    disks.make_image(image, "64M", "-b 1024")
    with boot_on(image, "--mem 64M") as guest:
        disks.probe(guest, "races")
    disks.assert_sound(image)


def test_a_disk_that_busybox_made(boot, image):
    image.write_bytes(bytes(20 << 20))
    with boot("--debug", disk=0, disk_image=str(image)) as guest:
        guest.sh("mke2fs /dev/vdb && mkdir -p /mnt && mount -t ext2 /dev/vdb /mnt")
        assert guest.sh(NAMES).split() == NAMES_OUTPUT.split()
        guest.sh("umount /mnt")
    disks.assert_sound(image)


@pytest.mark.parametrize("block_size", [1024, 4096])
def test_a_full_disk(boot_on, image, block_size):
    disks.make_image(image, "3M", f"-b {block_size} -N 64")
    with boot_on(image) as guest:
        disks.probe(guest, "full")
    disks.assert_sound(image)


def test_a_disk_from_elsewhere(boot_on, image, tmp_path):
    """It has a hashed directory and extended attributes, and is changed without harm to either."""
    source = tmp_path / "source"
    (source / "hashed").mkdir(parents=True)
    for n in range(300):
        (source / "hashed" / f"file-number-{n}").write_text(f"{n}\n")
    content = random.Random(1).randbytes(700_000)
    (source / "random").write_bytes(content)
    disks.make_image(image, "40M", f"-b 1024 -d {source}")
    for n in 1, 2:
        disks.debugfs(image, f"ea_set /hashed/file-number-{n} user.note {'x' * 300}", write=True)
    disks.e2fsprogs("e2fsck", "-fyD", image)
    assert b"Flags: 0x1000" in disks.debugfs(image, "stat /hashed")

    with boot_on(image) as guest:
        assert guest.sh("md5sum </mnt/random").split()[0] == hashlib.md5(content).hexdigest()
        assert guest.sh("cat /mnt/hashed/* | sort -n").split() == [str(n) for n in range(300)]
        guest.sh("cd /mnt/hashed && rm *-1 *5 && chmod 600 *-2 && touch $(seq 100)")
        disks.probe(guest, "side_by_side")

        guest.sh("mount -o remount,ro /mnt")
        disks.assert_sound(image)
        assert b"Read-only" in guest.run("touch /mnt/new").stderr
        guest.sh("mount -o remount,rw /mnt && touch /mnt/new")
        assert disks.state(image) == "not clean"
    disks.assert_sound(image)
    assert b"x" * 300 in disks.debugfs(image, "ea_get /hashed/file-number-2 user.note")
    for name in "first", "second":
        runs = re.findall(rb"\([\d-]+\):", disks.debugfs(image, f"stat /{name}"))
        assert 1 <= len(runs) < 80  # its 33 tables alone cut it into as many


def mount_each(guest, images, command):
    """Copy each image over /dev/vdb in turn, and yield what the command and the kernel said."""
    for path in images:
        guest.sh(f"cat /tmp/{path.name} >/dev/vdb && sync && dmesg -c >/dev/null")
        result = guest.run(command)
        yield result, guest.sh("dmesg")


REFUSALS = {
    "magic number": (SUPER + 56, b"\0\0"),
    "revision": (SUPER + 76, b"\7"),
    "block size": (SUPER + 24, b"\3"),
    "larger than the disk": (SUPER + 4, struct.pack("<I", 1 << 30)),
    "first block": (SUPER + 20, b"\5"),
    "blocks do not fit": (SUPER + 32, bytes(4)),
    "inodes do not fit": (SUPER + 40, bytes(4)),
    "number of inodes": (SUPER, b"\1"),
    "inode size": (SUPER + 88, b"\x81\0"),
    "feature: extent": (SUPER + 96, b"\x42"),
    "feature: needs_recovery": (SUPER + 96, b"\x06"),
    "feature: unknown (all: 0x40000002)": (SUPER + 99, b"\x40"),
    "group 0 is damaged": (2 * SUPER + 8, struct.pack("<I", 1 << 20)),
}


@pytest.mark.tenure_only
def test_a_refused_mount_says_why(boot, tmp_path):
    images = [disks.make_image(tmp_path / f"{n}.img", "128K", TINY) for n in range(len(REFUSALS))]
    for path, change in zip(images, REFUSALS.values()):
        disks.patch(path, *change)
    newer = disks.make_image(tmp_path / "newer.img", "128K", f"{TINY},huge_file")
    mount = "mount -t ext2 /dev/vdb /mnt"

    with boot("--debug", disk=0, add=[*images, newer]) as guest:
        guest.sh("mkdir -p /mnt")
        for reason, (result, log) in zip(REFUSALS, mount_each(guest, images, mount)):
            assert result.status and reason in log
        (result, log), = mount_each(guest, [newer], f"{mount}; grep /mnt /proc/mounts")
        assert "read-only: unsupported feature: huge_file" in log and b" ro" in result.stdout
        assert guest.sh("cat /proc/tenure/check") == "ok\n"


def populated(path):
    content = path.with_suffix(".content")
    content.write_bytes(bytes(range(256)) * 80)
    disks.make_image(path, "128K", TINY)
    script = f"mkdir a\nmkdir a/b\nwrite {content} a/file\nsymlink link {'x/' * 40}\n"
    disks.debugfs(path, script, write=True)
    return path


USE_EVERYTHING = """
    mount -t ext2 /dev/vdb /mnt || exit 0
    find /mnt -type f | xargs cat >/dev/null
    ls -lR /mnt >/dev/null
    mkdir /mnt/new && seq 5000 >/mnt/new/file
    mv /mnt/a/b /mnt/new
    rm -rf /mnt/*
    grep /mnt /proc/mounts
    umount /mnt
"""

DAMAGE = {
    "more than one name": "link /a /a/b/loop",
    "is out of range": "set_inode_field /a/file block[IND] 4000000",
    "overlaps a bitmap": "set_inode_field /a/file block[0] 3",
    "has a name but no links": "set_inode_field /a/file links_count 0",
    "bad type or size": "set_inode_field /link size 5000",
    "may not have a hole": "set_inode_field /a size 2048",
    "has a bad entry": "zap_block -f /a -o 4 -l 2 0",
    "in use but marked free": "freei /a/b",
}


@pytest.mark.tenure_only
def test_damage_is_named_and_makes_the_disk_read_only(boot, image, tmp_path):
    images = [populated(tmp_path / f"{n}.img") for n in range(len(DAMAGE))]
    for path, command in zip(images, DAMAGE.values()):
        disks.debugfs(path, command, write=True)
    image.write_bytes(bytes(1 << 20))

    with boot("--debug", disk=0, disk_image=str(image), add=images) as guest:
        guest.sh("mkdir -p /mnt")
        for problem, (result, log) in zip(DAMAGE, mount_each(guest, images, USE_EVERYTHING)):
            assert problem in log and b" ro" in result.stdout and result.status == 0
            assert disks.state(image) == "clean with errors"
        assert guest.sh("cat /proc/tenure/check") == "ok\n"


@pytest.mark.tenure_only
def test_random_damage_harms_only_the_disk(boot, tmp_path):
    """The host's fuzzer tries far more images, but without the real VFS and page cache."""
    sound = populated(tmp_path / "sound.img").read_bytes()
    metadata = [at for at in range(SUPER, len(sound)) if 0 < sound[at] < 255 and at < 36 * 1024]
    chance = random.Random(1)
    images = [tmp_path / f"{n}.img" for n in range(25)]
    for path in images:
        path.write_bytes(sound)
        for at in chance.sample(metadata, 12):
            disks.patch(path, at, bytes([chance.choice([0, 2, 12, 255, chance.randrange(256)])]))

    with boot("--debug", disk=0, add=images) as guest:
        guest.sh("mkdir -p /mnt")
        results = [result for result, _ in mount_each(guest, images, USE_EVERYTHING)]
        assert all(result.status == 0 for result in results)
        assert sum(b"/mnt" in result.stdout for result in results) >= 10
        assert guest.sh("cat /proc/tenure/check") == "ok\n"
