"""The kernel's parsers under libFuzzer and sanitizers, on the host: every target in fuzz/*.c.

A run is short and seeded. FUZZ_SECONDS=600 gives each target that long instead, and SEED another
start. A target's first inputs come from the function seed_NAME below, if there is one.
"""

import os
import platform
import re
import subprocess
from pathlib import Path

import disks
import pytest

from tenure.cpio import Archive

ROOT = Path(__file__).resolve().parent.parent
TARGETS = sorted(path.stem for path in (ROOT / "tests" / "fuzz").glob("*.c"))
FLAGS = (
    "-std=gnu11 -O1 -g -DDEBUG=0 -fno-strict-aliasing -fsanitize=fuzzer,address,undefined "
    "-fno-sanitize-recover=all"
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
