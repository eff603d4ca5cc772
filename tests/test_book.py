"""Replays the experiments in docs/book, whose README.md gives the notation."""

import re
from pathlib import Path

import pytest

CHAPTERS = sorted((Path(__file__).resolve().parent.parent / "docs" / "book").glob("[0-9]*.md"))


def word_matches(shown, printed):
    if not shown.startswith("~"):
        return shown == printed
    figure = float(shown[1:])
    return re.fullmatch(r"[\d.]+", printed) and figure / 2 <= float(printed) <= figure * 2


def line_matches(shown, printed):
    shown, printed = shown.split(), printed.split()
    if shown[-1] == "...":
        shown, printed = shown[:-1], printed[:len(shown) - 1]
    return len(shown) == len(printed) and all(map(word_matches, shown, printed))


@pytest.mark.tenure_only
@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_experiment(guest, chapter):
    lines = "".join(re.findall(r"^```console\n(.*?)^```", chapter.read_text(), re.M | re.S))
    commands = [line[2:] for line in lines.splitlines() if line.startswith("$ ")]
    expected = [line for line in lines.splitlines() if not line.startswith("$ ")]
    assert commands and expected

    output = guest.sh("\n".join(commands), timeout=300)
    unread = iter(output.splitlines())
    for shown in expected:
        assert any(line_matches(shown, line) for line in unread), f"no {shown!r} in:\n{output}"
