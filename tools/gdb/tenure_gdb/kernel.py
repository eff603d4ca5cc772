"""Reading the kernel's lists, trees, tasks and constants."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from pathlib import Path

import gdb

SOURCE = Path(__file__).resolve().parents[3]
LONGEST_WALK = 1 << 20


def defines(header: str, prefix: str) -> dict[str, int]:
    """The numbers that `header` defines. Debug information has no macros."""
    pattern = rf"^#define ({prefix}\w*) (?:BIT\((\d+)\)|(?:UL\()?(0x[0-9a-f]+))"
    found = re.findall(pattern, (SOURCE / header).read_text(), re.MULTILINE)
    return {name: 1 << int(bit) if bit else int(number, 16) for name, bit, number in found}


LAYOUT = defines("arch/layout.h", "")
USER_END = LAYOUT["USER_END"]
PAGE_SIZE = 4096


@functools.cache
def enum(name: str) -> dict[int, str]:
    """Names by value, without the count at the end."""
    return {field.enumval: str(field.name) for field in gdb.lookup_type(f"enum {name}").fields()
            if not str(field.name).startswith("NR_")}


def enum_name(name: str, value: gdb.Value | int) -> str:
    return enum(name).get(int(value), str(int(value)))


def flag_names(value: int, masks: dict[str, int]) -> str:
    names = [name for name, mask in masks.items() if value & mask]
    if unknown := value & ~sum(masks.values()):
        names.append(hex(unknown))
    return "|".join(names) or "0"


def variable(name: str) -> gdb.Value:
    """A variable of the kernel, even if the selected frame has a local one of that name."""
    symbol = gdb.lookup_global_symbol(name) or gdb.lookup_static_symbol(name)
    if not symbol:
        raise gdb.GdbError(f"There is no `{name}` in these symbols; is this Tenure's tenure.elf?")
    return symbol.value()


def pointer(address: gdb.Value | int, kind: str) -> gdb.Value:
    return gdb.Value(int(address)).cast(gdb.lookup_type(kind).pointer())


def container_of(member: gdb.Value | int, kind: str, path: str) -> gdb.Value:
    place = pointer(0, kind)
    for name in path.split("."):
        place = place[name]
    return pointer(int(member) - int(place.address), kind)


def entries(head: gdb.Value, kind: str, member: str, way: str = "next") -> Iterator[gdb.Value]:
    """Walk a list_head, which may be in the middle of a change."""
    seen = {0, int(head.address)}
    link = head[way]
    while int(link) not in seen and len(seen) < LONGEST_WALK:
        seen.add(int(link))
        yield container_of(link, kind, member)
        link = link[way]


def tree_entries(tree: gdb.Value, kind: str, member: str) -> Iterator[gdb.Value]:
    seen = {0}

    def in_order(node: gdb.Value) -> Iterator[gdb.Value]:
        if int(node) not in seen:
            seen.add(int(node))
            yield from in_order(node["left"])
            yield container_of(node, kind, member)
            yield from in_order(node["right"])

    return in_order(tree["root"])


def text(characters: gdb.Value) -> str:
    """A name that a program chose must not be able to steer the terminal."""
    name = characters.string(errors="replace").partition("\0")[0]
    return "".join(c if c.isprintable() else "?" for c in name)


def register(name: str) -> int:
    return int(gdb.newest_frame().read_register(name)) % (1 << 64)


def cpu_numbers() -> range:
    return range(int(variable("nr_cpus")))


def nodes() -> list[gdb.Value]:
    return [variable("nodes")[n] for n in range(int(variable("boot_info")["nr_nodes"]))]


def tasks() -> Iterator[gdb.Value]:
    return entries(variable("task_list"), "struct task", "link")


def current_cpu() -> int:
    return int(gdb.selected_thread().ptid[1]) - 1


def running_task(cpu: int) -> gdb.Value:
    return container_of(variable("cpus")[cpu]["thread"], "struct task", "thread")


def current_task() -> gdb.Value | None:
    """None on a CPU that is idle or still booting: such a thread is no task."""
    task = running_task(current_cpu())
    return task if any(task == other for other in tasks()) else None


def task_name(task: gdb.Value) -> str:
    return f"{text(task['comm'])} (pid {task['pid']})"


def owner_name(mm: gdb.Value) -> str:
    owners = (task_name(task) for task in tasks() if task["mm"] == mm)
    return next(owners, f"an address space without a task ({int(mm):#x})")


def file_name(file: gdb.Value) -> str:
    return text(file["dentry"]["name"])


def vmas(mm: gdb.Value) -> Iterator[gdb.Value]:
    return tree_entries(mm["vmas"]["tree"], "struct vm_area_struct", "range.node")


def vma_at(mm: gdb.Value, address: int) -> gdb.Value | None:
    node = mm["vmas"]["tree"]["root"]
    while node:
        vma = container_of(node, "struct vm_area_struct", "range.node")
        if int(vma["start"]) <= address < int(vma["end"]):
            return vma
        node = node["left" if address < int(vma["start"]) else "right"]
    return None


def memcgs(top: gdb.Value | None = None) -> Iterator[gdb.Value]:
    top = variable("root_memcg").address if top is None else top
    yield top
    for child in entries(top["children"], "struct mem_cgroup", "sibling"):
        yield from memcgs(child)


def place_of(frame: gdb.Frame) -> str:
    line = frame.find_sal()
    name = frame.name() or hex(frame.pc())
    return f"{name} at {line.symtab.filename}:{line.line}" if line.symtab else name


def kernel_frames() -> Iterator[gdb.Frame]:
    frame: gdb.Frame | None = gdb.newest_frame()
    while frame and frame.pc() > USER_END:
        yield frame
        frame = frame.older()
