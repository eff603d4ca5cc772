"""Reading the text off a picture of the screen, by the kernel's own font."""

import re
from pathlib import Path

FONT = Path(__file__).resolve().parents[2] / "kernel" / "drivers" / "font.c"
GLYPHS = {
    int(top + bottom, 16): chr(int(code, 16))
    for code, top, bottom in re.findall(r"0x(\w{4}), \{ 0x(\w+), 0x(\w+)", FONT.read_text())
}


class Screen:
    def __init__(self, ppm):
        header = re.match(rb"P6\s(\d+) (\d+)\s255\s", ppm)
        self.width, self.height = int(header[1]), int(header[2])
        self.pixels = ppm[header.end():]
        self.scale = max(1, min(self.width // 640, self.height // 480))
        self.rows, self.columns = self.height // 16 // self.scale, self.width // 8 // self.scale
        self.known = {}
        self.lines = [
            "".join(self.character(row, column) for column in range(self.columns)).rstrip()
            for row in range(self.rows)
        ]
        self.text = "\n".join(self.lines)

    def cell(self, row, column):
        """The bytes of the cell's sixteen lines of pixels."""
        size = 8 * self.scale * 3
        starts = ((row * 16 + y) * self.scale * self.width * 3 + column * size for y in range(16))
        return b"".join(self.pixels[start:start + size] for start in starts)

    def colors(self, cell):
        return [tuple(cell[at:at + 3]) for at in range(0, len(cell), 3 * self.scale)]

    def character(self, row, column):
        cell = self.cell(row, column)
        if cell not in self.known:
            colors = self.colors(cell)
            ink = int("".join("01"[color != colors[0]] for color in colors), 2)
            self.known[cell] = GLYPHS.get(ink) or GLYPHS.get(ink ^ (2**128 - 1), "\ufffd")
        return self.known[cell]

    def colors_of(self, line):
        """The ink and the paper of the first character of the line that is exactly `line`."""
        return set(self.colors(self.cell(self.lines.index(line), 0)))
