"""Includes point one way, as docs/architecture.md says."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.mark.parametrize("folder, forbidden", [
    ("kernel/lib", r"(?!kernel/lib/)"),
    ("arch", r"mm/|kernel/fs/"),
    ("mm", r"kernel/fs/|kernel/drivers/"),
])
def test_a_layer_includes_nothing_from_above_it(folder, forbidden):
    sources = list((ROOT / folder).rglob("*.[chS]"))
    assert sources
    assert [path for path in sources
            if re.search(rf'^#include "(?:{forbidden})', path.read_text(), re.M)] == []
