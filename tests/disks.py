"""Disk images, made and examined on the host with e2fsprogs."""

import subprocess
from array import array

from tenure import host


def e2fsprogs(name, *arguments, **options):
    command = [host.tool(name, "e2fsprogs"), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, **options)


def make_image(path, size, options=""):
    path.write_bytes(b"")
    done = e2fsprogs("mke2fs", "-q", "-F", "-t", "ext2", *options.split(), path, size)
    assert done.returncode == 0, done.stderr.decode()
    return path


def debugfs(image, commands, write=False):
    """What one command prints, as bytes. A script of several is echoed as well."""
    source = ["-f", "-"] if "\n" in commands else ["-R", commands]
    done = e2fsprogs("debugfs", *["-w"] * write, *source, image, input=commands.encode())
    complaints = done.stderr.decode().splitlines()[1:]
    assert done.returncode == 0 and not complaints, complaints
    return done.stdout


def state(image):
    """The superblock's word on it: "clean", "not clean", "clean with errors"."""
    header = e2fsprogs("dumpe2fs", "-h", image, text=True).stdout
    return header.partition("Filesystem state:")[2].splitlines()[0].strip()


def assert_sound(image):
    """Some of e2fsck's findings leave its status 0, so it must also have asked nothing."""
    done = e2fsprogs("e2fsck", "-fn", image, text=True, errors="replace")
    assert done.returncode == 0 and "? no" not in done.stdout, done.stdout + done.stderr
    assert state(image) == "clean"


def repair(image):
    done = e2fsprogs("e2fsck", "-fy", image, text=True, errors="replace")
    assert done.returncode in (0, 1), done.stdout + done.stderr
    assert_sound(image)


def patch(image, offset, data):
    with open(image, "r+b") as file:
        file.seek(offset)
        file.write(data)


def pattern(length, seed, offset=0):
    """What make_pattern() in disk/disk.c makes."""
    start = (seed << 48) + offset // 8 * 8
    return array("Q", range(start, start + length + 16, 8)).tobytes()[offset % 8:][:length]


def block_of(image, path, index):
    return int(debugfs(image, f"bmap {path} {index}"))


def probe(guest, name):
    """Run cases of the program diskprobe, and then /proc/tenure/check as every probe does."""
    guest.sh(f"diskprobe {name}", timeout=400)
