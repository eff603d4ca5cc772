"""docs/performance.md: its tables, each between two comments, and the chart drawn from them."""

from __future__ import annotations

import html
import math
import re
from pathlib import Path

PAGE = Path(__file__).resolve().parents[2] / "docs" / "performance.md"
SERIES = {"instructions": "#1f6fb2", "time": "#e08a1e"}
WIDTH, LABELS, TOP, ROW, BAR = 760, 170, 56, 24, 9


def between_marks(name: str) -> re.Pattern[str]:
    return re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)


def speedups(page: str, name: str) -> dict[str, float]:
    rows = re.findall(r"^\| (\w+) .* ([\d.]+)× \|$", between_marks(name).findall(page)[0], re.M)
    return {workload: float(speedup) for workload, speedup in rows}


def text(x: float, y: float, words: str, anchor: str = "start", size: int = 12) -> str:
    return (f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" font-size="{size}">'
            f"{html.escape(words)}</text>")


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.0f}" y="{y}" width="{width:.0f}" height="{height}" fill="{colour}"/>'


def chart(series: dict[str, dict[str, float]]) -> str:
    """Bars that start at 1×, on a logarithmic axis."""
    names = list(dict.fromkeys(name for values in series.values() for name in values))
    powers = [0.0, 1.0, *(math.log2(value) for one in series.values() for value in one.values())]
    low, high = math.floor(min(powers)), math.ceil(max(powers))
    height = TOP + ROW * len(names) + 8

    def place(speedup: float) -> float:
        return LABELS + (math.log2(speedup) - low) / (high - low) * (WIDTH - LABELS - 50)

    parts = [box(0, 0, WIDTH, height, "white"), text(8, 20, "Speed-up over Linux 6.12", size=15)]
    for power in range(low, high + 1):
        parts.append(box(place(2**power), TOP - 4, 1, height - TOP, "#ddd" if power else "#444"))
        parts.append(text(place(2**power), TOP - 10, f"{2**power:g}×", "middle"))
    for row, name in enumerate(names):
        parts.append(text(LABELS - 10, TOP + ROW * row + BAR + 4, name, "end"))
    for index, (title, values) in enumerate(series.items()):
        parts.append(box(WIDTH - 220 + 120 * index, 10, 12, 12, SERIES[title]))
        parts.append(text(WIDTH - 203 + 120 * index, 20, title))
        for name, value in values.items():
            left, right = sorted([place(1), place(value)])
            y = TOP + ROW * names.index(name) + BAR * index
            parts.append(box(left, y, right - left, BAR, SERIES[title]))
            parts.append(text(right + 4, y + BAR - 1, f"{value:.1f}", size=9))
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
        'font-family="sans-serif">', *parts, "</svg>\n"
    ])


def update(name: str, table: str) -> None:
    for path in PAGE, PAGE.with_name("unevictable.md"):
        old = path.read_text(encoding="utf-8")
        path.write_text(between_marks(name).sub(lambda _: table, old, count=1), "utf-8")
    page = PAGE.read_text(encoding="utf-8")
    drawing = chart({title: speedups(page, title) for title in SERIES})
    PAGE.with_suffix(".svg").write_text(drawing, encoding="utf-8")
