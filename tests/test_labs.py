"""Cutting labs, and the graders. `make test-labs` runs every lab's own tests."""

import json
import re
import subprocess

import pytest

from labs import cut, grade, manifest, submissions
from labs.manifest import ROOT
from tenure.errors import TenureError

pytestmark = pytest.mark.tenure_only
every_lab = pytest.mark.parametrize("lab", manifest.all_labs(), ids=lambda lab: lab.number)


def make(*arguments):
    return subprocess.run(["make", *arguments], cwd=ROOT, capture_output=True, text=True)


@every_lab
def test_the_manifest_names_what_exists(lab):
    for file, text in cut.skeleton(lab).items():
        assert text != (ROOT / file).read_text() and file in lab.editable
    probes = "".join(path.read_text() for path in ROOT.glob("tests/probes/cases/*.c"))
    for test in lab.tests:
        group, case = test.name.split(".")
        if test.on_host:
            assert f"TEST({case})" in (ROOT / f"tests/unit/test_{group}.c").read_text()
        else:
            assert f"CASE({group}, {case})" in probes


@every_lab
def test_the_handout_is_whole_and_names_what_exists(lab):
    handout = (lab.path.parent / "README.md").read_text()
    for heading in "Goal", "Background", "Tasks", "Hints", "Expected output", "Questions":
        assert f"\n## {heading}\n" in handout
    assert "Estimated time" in handout
    assert all(f"`{name}()`" in handout for _, name in lab.hollow)
    assert not [line for line in cut.telling_lines(lab) if line in handout]
    sources = "".join(path.read_text() for folder in ("mm", "arch", "kernel", "tests/probes")
                      for path in (ROOT / folder).rglob("*.[ch]"))
    for name in re.findall(r"(\w+)\(\)", handout + "".join(test.look for test in lab.tests)):
        assert re.search(rf"\b{name}\b", sources), name
    for file in re.findall(r"`(\w+/[\w/]+\.[ch])`", handout):
        assert (ROOT / file).exists()


@pytest.mark.parametrize("number", ["6", "11"])
def test_a_students_tree_has_no_solution(number, tmp_path):
    lab, out = manifest.find(number), tmp_path / "it's my $lab"
    assert make("lab", f"LAB={number}", f"OUT={out}").returncode == 0
    assert len(cut.git("rev-list", "--all", cwd=out).split()) == 1
    assert cut.git("status", "--porcelain", cwd=out) == ""
    files = cut.git("ls-files", cwd=out).splitlines()
    everything = "".join((out / file).read_text(errors="replace") for file in files)
    assert cut.telling_lines(lab)
    assert not [line for line in cut.telling_lines(lab) if line in everything]
    assert "[fault]" not in (out / "labs/lab.ini").read_text()
    assert "is in the way" in make("lab", f"LAB={number}", f"OUT={out}").stderr


def test_make_lab_alone_lists_the_labs():
    done = make("lab")
    assert done.returncode == 0 and len(done.stdout.splitlines()) == len(manifest.all_labs())


def test_mistakes_get_a_sentence(tmp_path):
    assert "LAB=12" in make("lab", "LAB=99", f"OUT={tmp_path}").stderr
    assert "OUT=... is missing" in make("lab", "LAB=1").stderr
    assert "is not a folder" in make("grade-all", "LAB=1", "SUBMISSIONS=/no/such").stderr
    with pytest.raises(TenureError, match="no longer defines"):
        cut.hollow_out("", "mm/gone.c", "gone", 1)


def hand_in(folder, file, data):
    (folder / file).parent.mkdir(parents=True, exist_ok=True)
    (folder / file).write_bytes(data)


def test_only_editable_files_are_taken(tmp_path):
    hand_in(tmp_path, "deep/clone/mm/mlock.c", b"\xef\xbb\xbfone\r\n")
    hand_in(tmp_path, "deep/clone/mm/lru.c", b"not theirs")
    hand_in(tmp_path, "mlock_count.c", "two\r\n".encode("utf-16"))
    lab = manifest.find("6")
    assert submissions.collect(lab, tmp_path) == (
        {"mm/mlock.c": "one\n", "mm/mlock_count.c": "two\n"}, [])
    (tmp_path / "mlock_count.c").unlink()
    (tmp_path / "mlock_count.c").symlink_to(ROOT / "mm/mlock_count.c")
    assert submissions.collect(lab, tmp_path)[1] == ["mm/mlock_count.c is not a plain file"]


def test_a_hang_is_reported(monkeypatch, boot):
    monkeypatch.setattr(grade, "TEST_SECONDS", 1)
    hangs = manifest.Test("vm; sleep 100", False, 100, "the loop")
    with boot() as guest:
        failure = grade.run_probe(hangs, guest, grade.Clock(1))
    result = json.loads(grade.gradescope([grade.Verdict(hangs, failure)]))
    assert result["score"] == 0 and result["tests"][0]["status"] == "failed"
    assert re.fullmatch("It hung.*Look at: the loop", result["tests"][0]["output"], re.S)
