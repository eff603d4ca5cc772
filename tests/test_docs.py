"""The documents name only functions, files and pages that exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SOURCE_FOLDERS = ["arch", "boot", "kernel", "mm", "user", "tests", "tools"]
FOLDERS = [*SOURCE_FOLDERS, "docs", "labs"]
PAGES = sorted([ROOT / "README.md", *(p for name in FOLDERS for p in (ROOT / name).rglob("*.md"))])

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda path: str(path.relative_to(ROOT)))


def prose(page):
    """Without the examples, and without the sections that are about Linux's tree."""
    text = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)
    return re.sub(r"^## In Linux\n.*?(?=^## |^Next: |\Z)", "", text, flags=re.M | re.S)


@pytest.fixture(scope="module")
def functions():
    sources = [path for name in SOURCE_FOLDERS for path in (ROOT / name).rglob("*.[chS]")]
    sources += [path for name in FOLDERS for path in (ROOT / name).rglob("*.py")]
    names = {name for path in sources for name in re.findall(r"(\w+)\(", path.read_text())}
    return names | {name.removeprefix("sys_") for name in names}


@every_page
def test_names_and_links(page, functions):
    text = prose(page)
    missing = [name for name in re.findall(r"`(\w+)\(\)`", text) if name not in functions]
    missing += [path for path in re.findall(rf"`((?:{'|'.join(FOLDERS)})/[\w./*-]*)`", text)
                if not any(ROOT.glob(path.rstrip("/")))]
    missing += [link for link in re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", text)
                if not (page.parent / link).exists()]
    for file, cell in re.findall(r"^\| `(\w+/[\w/]+\.[ch])` \| (.*)", text, re.M):
        if page.parent.name == "book" and file not in missing:
            missing += [f"{name} in {file}" for name in re.findall(r"`(\w+)\(\)`", cell)
                        if not re.search(rf"^\w.*\b{name}\(", (ROOT / file).read_text(), re.M)]
    assert not missing
