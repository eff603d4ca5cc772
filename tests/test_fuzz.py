"""The kernel's parsers under libFuzzer and sanitizers, on the host: every target in fuzz/*.c.

A run is short and seeded. FUZZ_SECONDS=600 gives each target that long instead, and SEED another
start. A target's first inputs come from the function seed_NAME below, if there is one.
"""

import os
import platform
import re
import struct
import subprocess
from pathlib import Path

import disks
import pytest

from tenure.cpio import Archive

ROOT = Path(__file__).resolve().parent.parent
TARGETS = sorted(path.stem for path in (ROOT / "tests" / "fuzz").glob("*.c"))
FLAGS = (
    "-std=gnu11 -O1 -g -DDEBUG=0 -fno-strict-aliasing -fsanitize=fuzzer,address,undefined "
    "-fno-sanitize-recover=all -Wno-macro-redefined"
).split()
RUNS = {"ext2": 4000}
USUAL_RUNS = 200_000

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="needs an x86_64 host")


def seed_cpio(corpus, build):
    archive = Archive()
    archive.add_file("etc/greeting", b"hello")
    archive.add_program("init", b"#!/bin/sh\n")
    (corpus / "archives").write_bytes(archive.to_bytes() * 2)


def seed_elf(corpus, build):
    for program in Path("/bin/sh"), build / "user" / "probe":
        (corpus / program.name).write_bytes(program.read_bytes()[:1024])


def seed_multiboot(corpus, build):
    tags = {
        1: b"quiet\0\0\0",
        3: struct.pack("<II", 1 << 20, 2 << 20),
        6: struct.pack("<II" + "QQQ" * 2, 24, 0, 0, 1 << 30, 1, 1 << 19, 1 << 19, 2),
        8: struct.pack("<QIIIBBH8B", 3 << 30, 2560, 640, 480, 32, 1, 0, 16, 8, 8, 8, 0, 8, 0, 0),
        15: b"RSD PTR ".ljust(40),
    }
    body = b"".join(struct.pack("<II", tag, 8 + len(data)) + data for tag, data in tags.items())
    (corpus / "tags").write_bytes(bytes(8) + body)


def seed_acpi(corpus, build):
    tables = {
        b"RSDT": struct.pack("<5I", *range(512, 1792, 256)),
        b"APIC": bytes(8) + b"\0\x08\0\1\1\0\0\0" + b"\1\x0c" + bytes(10) + b"\2\x0a" + bytes(8),
        b"SRAT": bytes(12) + b"\1\x28" + b"\1" * 38 + b"\0\x10" + b"\1" * 14,
        b"FACP": b"\1" * 220,
        b"HPET": bytes(20),
        b"SSDT": b"\x08_S5_\x12\x06\x04\x0a\x05\0\0",
    }
    pieces = [b"RSD PTR " + bytes(8) + struct.pack("<I", 256)]
    pieces += [struct.pack("<4sI28x", name, 36 + len(body)) + body for name, body in tables.items()]
    (corpus / "tables").write_bytes(b"".join(piece.ljust(256, b"\0") for piece in pieces))


def seed_options(corpus, build):
    (corpus / "line").write_bytes(b'quiet mem=0x10M "run=echo \\"a b\\"" panic=-1')


def seed_swap_header(corpus, build):
    fields = struct.pack("<3I", 1, 1000, 2).ljust(512, b"\0") + struct.pack("<2I", 5, 1000)
    page = (bytes(1024) + fields).ljust(4086, b"\0") + b"SWAPSPACE2"
    (corpus / "area").write_bytes(page + struct.pack("<Q", 1001))


def seed_ext2(corpus, build):
    """Small images with one of everything. Files hold zeroes, which the fuzzer leaves alone."""
    content = corpus.parent / "content"
    content.write_bytes(b"\1" + bytes(100))
    script = f"""
        mkdir a
        mkdir a/b
        write {content} a/b/small
        write {content} sparse
        fallocate sparse 1 2
        fallocate sparse 11 13
        fallocate sparse 1100 1100
        set_inode_field sparse size 9000000
        link sparse a/second
        set_inode_field sparse links_count 2
        symlink short a/b
        symlink long {"x/" * 40}
        mknod device c 1 3
        mknod fifo p
        ea_set a/b/small user.note {"y" * 150}
    """
    for name, options in {
        "1k": "-b 1024 -g 256 -N 32",
        "2k": "-b 2048 -I 128 -N 32 -O ^filetype,^sparse_super",
        "4k": "-b 4096 -N 32",
    }.items():
        image = disks.make_image(corpus / name, "512K", f"-O ^resize_inode {options}")
        disks.debugfs(image, script, write=True)
        disks.assert_sound(image)


@pytest.fixture(scope="module")
def prepared(tmp_path_factory, build):
    """Compile a target, with what its "Build with:" lines name, and lay out its first inputs."""
    folder = tmp_path_factory.mktemp("fuzz")

    def prepared(target):
        program, corpus = folder / target, folder / f"{target}.corpus"
        if not program.exists():
            source = ROOT / "tests" / "fuzz" / f"{target}.c"
            lines = re.findall(r"Build with: (.*?)(?:\*/)?$", source.read_text(), re.MULTILINE)
            command = ["clang", *FLAGS, *" ".join(lines).split(), "-I.", "-o", program, source]
            subprocess.run(command, cwd=ROOT, check=True)
            corpus.mkdir()
            if seed := globals().get(f"seed_{target}"):
                seed(corpus, build)
        return program, corpus
    return prepared


def fuzz(program, *arguments, **environment):
    # LeakSanitizer needs ptrace, which many containers forbid.
    environment = {"ASAN_OPTIONS": "detect_leaks=0", **os.environ, **environment}
    done = subprocess.run([program, "-timeout=20", *arguments], cwd=program.parent, text=True,
                          errors="replace", capture_output=True, env=environment)
    if done.returncode:
        pytest.fail(f"in {program.parent}:\n{done.stderr[-8000:]}", pytrace=False)
    return done.stderr


@pytest.mark.parametrize("seed", ["1k", "2k", "4k"])
def test_ext2_target_does_its_work_on_a_sound_image(prepared, tmp_path, seed):
    program, corpus = prepared("ext2")
    result = tmp_path / "result"
    fuzz(program, corpus / seed, FUZZ_RESULT=str(result))
    disks.assert_sound(result)
    listing = disks.debugfs(result, "ls -p").decode().split("\n")
    names = {line.split("/")[5] for line in listing if line}
    assert names == {".", "..", "lost+found", "new", "new link", "moved"}


@pytest.mark.parametrize("target", TARGETS)
def test_fuzz(prepared, target):
    seconds = os.environ.get("FUZZ_SECONDS")
    limit = f"-max_total_time={seconds}" if seconds else f"-runs={RUNS.get(target, USUAL_RUNS)}"
    report = fuzz(*prepared(target), limit, f"-seed={os.environ.get('SEED', 1)}")
    print(target, *re.findall(r"^#\d+\s+DONE.*", report, re.MULTILINE))
