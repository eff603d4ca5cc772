"""Making `print` show flags as names."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import gdb

from . import kernel, pages

Decoders = dict[str, Callable[[int], str]]
STRUCTURES: dict[str, Decoders] = {
    "folio": {
        "flags": pages.folio_flags,
        "lru": lambda value: kernel.enum_name("lru_list", value),
        "lru_state": lambda value: kernel.enum_name("lru_state", value),
    },
    "vm_area_struct": {"flags": pages.vma_flags, "start": hex, "end": hex, "pgoff": hex},
}


class StructurePrinter:
    def __init__(self, value: gdb.Value, decoders: Decoders) -> None:
        self.value, self.decoders = value, decoders

    def children(self) -> Iterator[tuple[str, gdb.Value | str]]:
        for field in self.value.type.strip_typedefs().fields():
            member = self.value[field]
            if not field.name:
                yield from StructurePrinter(member, self.decoders).children()
            elif field.name in self.decoders and not member.is_optimized_out:
                yield field.name, self.decoders[field.name](int(member))
            else:
                yield field.name, member


class EntryPrinter:
    def __init__(self, value: gdb.Value) -> None:
        self.bits = value["bits"]

    def to_string(self) -> str:
        if self.bits.is_optimized_out:
            return "<optimized out>"
        entry = pages.Entry(0, 0, int(self.bits))
        unit = "slot" if entry.has("SWAP") else "frame"
        return f"{unit} {entry.number:#x} {pages.pte_flags(entry.bits)}" if entry.bits else "none"


def find_printer(value: gdb.Value) -> StructurePrinter | EntryPrinter | None:
    kind = value.type.unqualified()
    if kind.name == "pte_t":
        return EntryPrinter(value)
    return StructurePrinter(value, STRUCTURES[kind.tag]) if kind.tag in STRUCTURES else None


gdb.pretty_printers.append(find_printer)
