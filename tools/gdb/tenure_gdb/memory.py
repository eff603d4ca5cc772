"""The commands that show memory: ptwalk, folio, rmap, vmas, lru and buddy."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import gdb

from . import kernel, pages
from .command import address_space, command, no_argument, parse_address, parse_page
from .kernel import PAGE_SIZE


def vma_line(vma: gdb.Value) -> str:
    flags, start, end = int(vma["flags"]), int(vma["start"]), int(vma["end"])
    letters = {"VM_READ": "r-", "VM_WRITE": "w-", "VM_EXEC": "x-", "VM_MAYSHARE": "sp"}
    access = "".join(pair[not flags & pages.VM[name]] for name, pair in letters.items())
    layout = vma["mm"]["layout"]
    if vma["file"]:
        backing = f"{kernel.file_name(vma['file'])}+{int(vma['pgoff']) * PAGE_SIZE:#x}"
    elif vma["ops"] and vma["ops"]["name"]:
        backing = kernel.text(vma["ops"]["name"])
    elif start <= int(layout["start_stack"]) < end:
        backing = "[stack]"
    elif start < int(layout["brk"]) and int(layout["start_brk"]) < end:
        backing = "[heap]"
    else:
        backing = "anonymous"
    shown = sum(pages.VM[name] for name in pages.VM if name in letters or "VM_MAY" in name)
    rest = pages.vma_flags(flags & ~shown) if flags & ~shown else ""
    return f"{start:012x}-{end:012x} {access} {(end - start) // 1024:7} kB  {backing:18} {rest}" \
        .rstrip()


@command("ptwalk")
def ptwalk(argument: str) -> None:
    """Walk the page tables, and decode each level.
    Usage: ptwalk ADDR [pid N]

    Each line has the index in that level's table, the entry, and where it leads.
    """
    target = parse_address(argument)
    assert target.address is not None
    owner = "the kernel" if target.mm is None else kernel.owner_name(target.mm)
    print(f"{target.address:#x} in {owner}, from the table at {pages.root_of(target.mm):#x}")
    for entry in (path := target.walk()):
        lead = f"table {entry.number * PAGE_SIZE:#x}" if entry.is_table else \
            f"{'slot' if entry.has('SWAP') else 'frame'} {entry.number:#x}"
        decoded = f"{lead:17} {pages.pte_flags(entry.bits)}" if entry.bits else "empty"
        index = entry.slot % PAGE_SIZE // 8
        print(f"  {pages.LEVELS[entry.level]}[{index:3}] = {entry.bits:016x}  {decoded}")
    print(f"It is {path[-1].meaning(target.address)}.")
    if target.mm is not None:
        vma = kernel.vma_at(target.mm, target.address)
        print("No VMA covers it." if vma is None else f"VMA {vma_line(vma)}")


@command("folio")
def folio_command(argument: str) -> None:
    """Show a page's descriptor.
    Usage: folio PAGE

    PAGE is an address, a frame number or a `struct folio *`; see `help tenure`.
    Afterwards $folio points to the descriptor, as in `print *$folio`.
    """
    pfn = parse_page(argument).frame()
    folio = pages.folio_of(pfn)
    gdb.set_convenience_variable("folio", folio)
    if not int(folio["refcount"]) or pfn == int(kernel.variable("zero_pfn")):
        print(f"frame {pfn:#x}: {pages.kernel_use(pfn)}")
        return
    print(f"frame {pfn:#x}: {pages.kind(folio)}")
    rows: dict[str, object] = {}
    if pages.has(folio, "head"):
        rows["huge"] = f"page {pfn % pages.HUGE_PAGES} of the folio at {pages.pfn_of(folio):#x}"
    rows |= {"flags": pages.folio_flags(int(folio["flags"])), "lru": pages.lru_place(folio)}
    if (count := pages.mlock_count(folio)) is not None:
        rows["mlock_count"] = count
    rows |= {"refcount": folio["refcount"], "mapcount": folio["mapcount"]}
    owner = "ksm" if pages.has(folio, "ksm") else \
        "anon_vma" if pages.has(folio, "anon") else "mapping"
    rows[owner] = f"{int(folio[owner]):#x}, index {int(folio['index']):#x}"
    if pages.has(folio, "swapcache"):
        rows["swap_slot"] = hex(int(folio["swap_slot"]))
    rows["node"] = int(folio["node"])
    if folio["lruvec"]:
        rows["cgroup"] = int(folio["lruvec"]["memcg"]["id"])
    for name, value in rows.items():
        print(f"  {name:12} {value}")


def candidates(folio: gdb.Value) -> Iterator[tuple[gdb.Value, int]]:
    """Each VMA in the folio's reverse map, and the index that the folio would have in it."""
    if pages.has(folio, "ksm"):
        sites = list(kernel.entries(folio["ksm"]["sites"], "struct ksm_site", "link"))
    elif pages.has(folio, "anon"):
        # An anon_vma may be freed once nothing maps the folio.
        sites = [folio] if int(folio["mapcount"]) else []
    else:
        if folio["mapping"]:
            for vma in kernel.tree_entries(folio["mapping"]["i_mmap"], "struct vm_area_struct",
                                           "file_interval.node"):
                yield vma, int(folio["index"])
        return
    for site in sites:
        for chain in kernel.tree_entries(site["anon_vma"]["vmas"], "struct anon_vma_chain",
                                         "interval.node"):
            yield chain["vma"], int(site["index"])


@command("rmap")
def rmap(argument: str) -> None:
    """List every process and address that maps a page.
    Usage: rmap PAGE

    It follows the kernel's own reverse map, and looks into the page table of each VMA that this
    leads to. A VMA that maps something else there, or nothing, is shown in brackets.
    """
    pfn = parse_page(argument).frame()
    folio = pages.folio_of(pfn)
    if not int(folio["refcount"]) or pfn == int(kernel.variable("zero_pfn")):
        raise gdb.GdbError(f"Frame {pfn:#x} has no reverse map: it is {pages.kernel_use(pfn)}.")
    print(f"frame {pfn:#x}: {pages.kind(folio)}, mapcount {folio['mapcount']}")
    seen, found = set(), 0
    for vma, index in candidates(folio):
        page = index + pfn - pages.pfn_of(folio) - int(vma["pgoff"])
        address, mm = int(vma["start"]) + page * PAGE_SIZE, vma["mm"]
        if page < 0 or address >= int(vma["end"]) or (int(mm), address) in seen:
            continue
        seen.add((int(mm), address))
        entry = pages.walk(pages.root_of(mm), address)[-1]
        where = f"{kernel.owner_name(mm)} at {address:#x}"
        if entry.frame(address) != pfn:
            print(f"  [{where}: {entry.meaning(address)}]")
            continue
        found += 1
        locked = ", in a VM_LOCKED VMA" if int(vma["flags"]) & pages.VM["VM_LOCKED"] else ""
        print(f"  {where}: {pages.LEVELS[entry.level]} {pages.pte_flags(entry.bits)}{locked}")
    print(f"{found} mapping{'s' * (found != 1)}.")


@command("vmas")
def vmas(argument: str) -> None:
    """List a process's VMAs.
    Usage: vmas [PID]
    """
    mm = address_space(argument)
    print(f"{kernel.owner_name(mm)}: {mm['map_count']} VMAs, {mm['total_vm']} pages, "
          f"{mm['locked_vm']} of them locked")
    for vma in kernel.vmas(mm):
        print(vma_line(vma))


def lruvecs() -> Iterator[tuple[str, gdb.Value]]:
    for memcg in kernel.memcgs():
        for node in range(len(kernel.nodes())):
            yield f"cgroup {int(memcg['id'])}, node {node}", memcg["lruvecs"][node]


def is_linked(lru: int) -> bool:
    return pages.list_name(lru) != "unevictable" or bool(kernel.variable("unevictable_list_linked"))


def oldest(lruvec: gdb.Value, lru: int, count: int) -> Iterator[gdb.Value]:
    folios = kernel.entries(lruvec["lists"][lru], "struct folio", "link", "prev")
    return itertools.islice(folios, count if is_linked(lru) else 0)


def show_lists() -> None:
    for name, lruvec in lruvecs():
        print(name)
        for lru in kernel.enum("lru_list"):
            frames = " ".join(hex(pages.pfn_of(folio)) for folio in oldest(lruvec, lru, 4))
            note = frames and f"oldest: {frames}" if is_linked(lru) else "counted, not linked"
            print(f"  {pages.list_name(lru):14}{int(lruvec['size'][lru]):8} pages  {note}".rstrip())
    for cpu in kernel.cpu_numbers():
        batches = kernel.variable("cpu_batches")[cpu]["of"]
        counts = (f"{name.removeprefix('BATCH_').lower()} {batches[kind]['count']}"
                  for kind, name in kernel.enum("batch_kind").items())
        print(f"waiting in CPU {cpu}'s batches: {', '.join(counts)}")


@command("lru", completer=gdb.COMPLETE_NONE)
def lru_command(argument: str) -> None:
    """Show the five lists, or the pages on one.
    Usage: lru [LIST [COUNT]]

    With a LIST, such as inactive_anon, it shows the COUNT oldest pages (20 unless told): those
    that reclaim will look at next.
    """
    if not argument:
        show_lists()
        return
    by_name = {pages.list_name(lru): lru for lru in kernel.enum("lru_list")}
    name, _, count = argument.partition(" ")
    if name not in by_name:
        raise gdb.GdbError(f"The lists are {', '.join(by_name)}.")
    if not (count := count.strip() or "20").isdecimal():
        raise gdb.GdbError(f"`{count}` is not a number of pages.")
    if not is_linked(by_name[name]):
        raise gdb.GdbError("With mlock=count this list is only counted; mlock=rmap links it.")
    for title, lruvec in lruvecs():
        print(f"{title}: {lruvec['size'][by_name[name]]} pages, oldest first")
        for folio in oldest(lruvec, by_name[name], min(int(count), kernel.LONGEST_WALK)):
            print(f"  {pages.pfn_of(folio):#9x}  mapcount {int(folio['mapcount']):<3} "
                  f"{pages.folio_flags(int(folio['flags']))}")


@command("buddy")
def buddy(argument: str) -> None:
    """Show the free blocks and the watermarks.
    Usage: buddy

    For each order it gives the number of free blocks, and the first on each of its two lists.
    """
    no_argument("buddy", argument)
    for node in kernel.nodes():
        zone = node["zone"]
        marks = ", ".join(f"{name.removeprefix('WMARK_').lower()} {zone['watermark'][mark]}"
                          for mark, name in kernel.enum("watermark").items())
        print(f"node {node['id']}: {zone['free_pages']} of {zone['managed_pages']} pages free; "
              f"watermarks {marks}; kswapd {'awake' if node['kswapd_wanted'] else 'asleep'}")
        print("  order  blocks    pages  first unmovable  first movable")
        for order in range(zone["nr_free"].type.range()[1] + 1):
            lists = (kernel.entries(zone["free_lists"][movable][order], "struct folio", "link")
                     for movable in (0, 1))
            first = [next((hex(pages.pfn_of(block)) for block in each), "-") for each in lists]
            blocks = int(zone["nr_free"][order])
            print(f"  {order:5} {blocks:7} {blocks << order:8}  {first[0]:>15}  {first[1]:>13}")
