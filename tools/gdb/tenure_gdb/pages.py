"""Page-table entries and folios, in words."""

from __future__ import annotations

from dataclasses import dataclass

import gdb

from . import kernel
from .kernel import LAYOUT, PAGE_SIZE

PTE = kernel.defines("arch/pgtable.h", "PTE_")
FRAME_MASK = PTE.pop("PTE_FRAME")
VM = kernel.defines("mm/vma.h", "VM_")
LEVELS = ("PTE", "PMD", "PUD", "PGD")
HUGE_PAGES = 512


@dataclass(frozen=True)
class Entry:
    """What one level of a page table has for an address."""

    level: int
    slot: int  # its address in the direct map
    bits: int

    def has(self, name: str) -> bool:
        return bool(self.bits & PTE[f"PTE_{name}"])

    @property
    def number(self) -> int:
        return (self.bits & FRAME_MASK) // PAGE_SIZE

    @property
    def is_table(self) -> bool:
        return self.level > 0 and self.has("PRESENT") and not self.has("HUGE")

    def frame(self, address: int) -> int | None:
        """The frame that this last entry of a walk leads to."""
        if not (self.has("PRESENT") or self.has("INACCESSIBLE") or self.has("MIGRATION")):
            return None
        return self.number + address // PAGE_SIZE % (1 << 9 * self.level)

    def meaning(self, address: int) -> str:
        if self.has("SWAP"):
            return f"in swap slot {self.number:#x}"
        if (frame := self.frame(address)) is None:
            return "not mapped"
        if self.has("MIGRATION"):
            return f"a migration entry for frame {frame:#x}"
        access = "PROT_NONE" if not self.has("PRESENT") else \
            "writable" if self.has("WRITE") else "read-only"
        zero = ", the zero page" if frame == int(kernel.variable("zero_pfn")) else ""
        return f"frame {frame:#x}{zero}, {access}" + \
            (f", by a huge {LEVELS[self.level]}" if self.level else "")


def pte_flags(bits: int) -> str:
    return kernel.flag_names(bits & ~FRAME_MASK, {name[4:]: bit for name, bit in PTE.items()})


def vma_flags(bits: int) -> str:
    return kernel.flag_names(bits, VM)


def folio_flags(bits: int) -> str:
    return kernel.flag_names(
        bits, {name: 1 << bit for bit, name in kernel.enum("folio_flag").items()})


def root_of(mm: gdb.Value | None) -> int:
    return kernel.register("cr3") & FRAME_MASK if mm is None else int(mm["mmu"]["root"])


def walk(root: int, address: int) -> list[Entry]:
    """The entries for `address`, from the top level to the last that there is."""
    path: list[Entry] = []
    table = root
    for level in reversed(range(len(LEVELS))):
        slot = LAYOUT["DIRECT_MAP_BASE"] + table + 8 * (address >> 12 + 9 * level & 511)
        path.append(Entry(level, slot, int(kernel.pointer(slot, "unsigned long").dereference())))
        if not path[-1].is_table:
            break
        table = path[-1].bits & FRAME_MASK
    return path


def is_ram(pfn: int) -> bool:
    info = kernel.variable("boot_info")
    ranges = (info["ram"][n] for n in range(int(info["nr_ram"])))
    return any(int(ram["start"]) <= pfn * PAGE_SIZE < int(ram["end"]) for ram in ranges)


def descriptor(pfn: int) -> gdb.Value:
    return kernel.pointer(LAYOUT["VMEMMAP_BASE"], "struct folio") + pfn


def pfn_of(folio: gdb.Value) -> int:
    return (int(folio) - LAYOUT["VMEMMAP_BASE"]) // int(folio.type.target().sizeof)


def has(folio: gdb.Value, flag: str) -> bool:
    return f"PG_{flag}" in folio_flags(int(folio["flags"])).split("|")


def folio_of(pfn: int) -> gdb.Value:
    frame = descriptor(pfn)
    return descriptor(pfn - pfn % HUGE_PAGES) if has(frame, "tail") else frame


def nr_pages(folio: gdb.Value) -> int:
    return HUGE_PAGES if has(folio, "head") else 1


def list_name(lru: gdb.Value | int) -> str:
    return kernel.enum_name("lru_list", lru).removeprefix("LRU_").lower()


def lru_place(folio: gdb.Value) -> str:
    state = kernel.enum_name("lru_state", folio["lru_state"])
    if state == "LRU_PENDING":
        return f"in a batch, bound for {list_name(folio['lru'])}"
    return f"on {list_name(folio['lru'])}" if state == "LRU_ON" else "on no list"


def mlock_count(folio: gdb.Value) -> int | None:
    """None where the link is a link."""
    if lru_place(folio) != "on unevictable" or kernel.variable("unevictable_list_linked"):
        return None
    return int(folio["mlock_count"])


def kernel_use(pfn: int) -> str:
    """What a frame without references is."""
    for order in range(10):
        block = descriptor(pfn >> order << order)
        if has(block, "buddy") and int(block["buddy"]["order"]) >= order:
            return f"free, in the block of order {block['buddy']['order']} at {pfn_of(block):#x}"
    if pfn == int(kernel.variable("zero_pfn")):
        return "the zero page"
    if has(descriptor(pfn), "slab"):
        return "a slab"
    if has(descriptor(pfn), "table"):
        return "a page table"
    return "the kernel's own, or free on a per-CPU list"


def kind(folio: gdb.Value) -> str:
    if has(folio, "hugetlb"):
        return "hugetlb"
    if has(folio, "ksm"):
        return "merged by KSM"
    if has(folio, "anon"):
        return "anonymous" if has(folio, "swapbacked") else "anonymous, lazy-free"
    if folio["mapping"]:
        return f"page cache, {kernel.enum_name('mapping_kind', folio['mapping']['kind'])}"
    return "in the swap cache" if has(folio, "swapcache") else "allocated, and nobody's yet"
