"""Stopping whenever one page changes, with watchpoints on its descriptor and its table entries."""

from __future__ import annotations

import itertools

import gdb

from . import kernel, pages
from .command import Target, command, no_argument, parse_page

# These come and go in every operation, and say nothing about where a page is in its life.
FLEETING_FLAGS = {"PG_locked", "PG_waiters", "0"}
SHOWN_CALLERS = 6

State = dict[str, str]


class Watchpoint(gdb.Breakpoint):
    def __init__(self, follower: Follower, address: int) -> None:
        super().__init__(f"*(unsigned long *){address:#x}", gdb.BP_WATCHPOINT, internal=True)
        self.follower = follower
        self.silent = True

    def stop(self) -> bool:
        return self.follower.look() != self.follower.state


class Follower:
    """Follows an address from frame to frame, or one frame for good."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.is_address = target.mm is not None
        self.root = pages.root_of(target.mm)
        self.serial = None if target.mm is None else int(target.mm["serial"])
        self.pfn = None if self.is_address else target.frame()
        self.name = hex(target.address or 0) if self.is_address else f"frame {self.pfn:#x}"
        self.watchpoints: list[Watchpoint] = []
        self.state: State = {}

    def has_tables(self) -> bool:
        mm = self.target.mm
        return mm is not None and int(mm["serial"]) == self.serial and int(mm["users"]) > 0

    def look(self) -> State:
        state = {}
        if self.target.address is not None and self.has_tables():
            last = pages.walk(self.root, self.target.address)[-1]
            state["entry"] = last.meaning(self.target.address)
            if not last.bits and last.level:
                state["entry"] += f", with no {pages.LEVELS[last.level - 1]} table"
        elif self.is_address:
            state["entry"] = "gone with its address space"
        if self.pfn is None:
            return state
        folio = pages.folio_of(self.pfn)
        if not int(folio["refcount"]):
            return state | {"folio": "unused"}
        flags = pages.folio_flags(int(folio["flags"])).split("|")
        return state | {
            "folio": pages.lru_place(folio),
            "flags": "|".join(flag for flag in flags if flag not in FLEETING_FLAGS) or "0",
        }

    def arm(self) -> None:
        """Watch wherever the page is now. A frame that has lost its entry is seen to its end."""
        self.disarm()
        if self.is_address and self.look().get("folio") == "unused":
            self.pfn = None
        places = []
        if self.target.address is not None and self.has_tables():
            path = pages.walk(self.root, self.target.address)
            places = [entry.slot for entry in path]
            if (pfn := path[-1].frame(self.target.address)) is not None:
                self.pfn = None if path[-1].has("SPECIAL") else pfn
        if self.pfn is not None:
            # The first word has the flags and the list, and the second the reference count.
            folio = int(pages.folio_of(self.pfn))
            places += {folio, folio + 8, int(pages.descriptor(self.pfn))}
        self.watchpoints = [Watchpoint(self, place) for place in places]
        self.state = self.look()

    def disarm(self) -> None:
        for watchpoint in self.watchpoints:
            if watchpoint.is_valid():
                watchpoint.delete()
        self.watchpoints = []

    def report(self) -> None:
        before, now = self.state, self.look()
        if now == before:
            return
        changes = []
        for part, label in ("entry", ""), ("folio", f"frame {self.pfn or 0:#x} "):
            if now.get(part) != before.get(part):
                changes.append(f"{label * self.is_address}was {before.get(part)}, is {now[part]}")
        if "flags" in now and "flags" in before:
            old, new = (set(state["flags"].split("|")) - {"0"} for state in (before, now))
            changes += [f"+{flag}" for flag in sorted(new - old)]
            changes += [f"-{flag}" for flag in sorted(old - new)]
        task = kernel.current_task()
        frames = list(itertools.islice(kernel.kernel_frames(), SHOWN_CALLERS))
        print(f"{self.name}: {'; '.join(changes)}")
        print(f"  {'an idle CPU' if task is None else kernel.task_name(task)}, in "
              + " < ".join(frame.name() or "?" for frame in frames))
        self.arm()
        if not self.watchpoints:
            print(f"That is the end of {self.name}.")
            followers.remove(self)


followers: list[Follower] = []


def on_stop(event: gdb.StopEvent) -> None:
    for follower in list(followers):
        follower.report()


@command("follow")
def follow(argument: str) -> None:
    """Stop whenever a page changes list or state.
    Usage: follow PAGE

    After this, each `continue` runs to the next change of the page's LRU list, its flags or its
    page-table entry, and says what changed and who did it. A user address need not have a page
    yet, and is followed through copy-on-write, swap and migration. `unfollow` ends it.
    """
    target = parse_page(argument)
    if target.mm is not None and kernel.vma_at(target.mm, target.address or 0) is None:
        raise gdb.GdbError(f"No VMA covers {target.address:#x}; `vmas` lists them.")
    follower = Follower(target)
    follower.arm()
    followers.append(follower)
    print(f"Following {follower.name}: {', '.join(follower.state.values())}.")


@command("unfollow", booted=None)
def unfollow(argument: str) -> None:
    """Stop following pages.
    Usage: unfollow
    """
    no_argument("unfollow", argument)
    while followers:
        followers.pop().disarm()


gdb.events.stop.connect(on_stop)
