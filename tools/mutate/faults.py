"""The faults. Each changes one line, and names the group of probes that ought to notice."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Fault:
    name: str
    group: str
    file: str
    right: str  # occurs once in the file
    wrong: str = ";"

    def source(self, tree: Path) -> Path:
        return tree / "mm" / self.file

    def planted_in(self, text: str) -> str:
        if text.count(self.right) != 1:
            raise ValueError(f"{self.name}: mm/{self.file} must have `{self.right}` exactly once")
        return text.replace(self.right, self.wrong)


FAULTS = [
    # Dropped flushes.
    Fault("unmap-no-flush", "tlb", "zap.c",
          "tlb_flush_range(&vma->mm->mmu, first, last + PAGE_SIZE);"),
    Fault("mprotect-no-flush", "tlb", "mprotect.c",
          "tlb_flush_range(&vma->mm->mmu, vma->start, vma->end);"),
    Fault("mremap-no-flush", "tlb", "mremap.c",
          "tlb_flush_range(&remap->mm->mmu, remap->from, remap->from + remap->old_length);"),
    Fault("cow-no-flush", "tlb", "cow.c", "tlb_flush_page(&vma->mm->mmu, fault->address);"),
    Fault("fork-no-flush", "tlb", "mm_struct.c", "tlb_flush_range(&parent->mmu, 0, USER_END);"),
    Fault("reclaim-no-flush", "tlb", "evict.c", "flush_deferred(&flush);"),
    Fault("lazyfree-no-flush", "tlb", "madvise_lru.c",
          "tlb_flush_range(&vma->mm->mmu, start, end);"),

    # Locks missed, or kept.
    Fault("cow-no-munlock", "mlock", "cow.c", "mlock_design->munlock(old);"),
    Fault("first-munlock-wins", "mlock", "mlock_count.c",
          "if (listed && folio->mlock_count && --folio->mlock_count)", "if (false)"),
    Fault("child-inherits-locks", "mlock", "mm_struct.c", "copy->flags &= ~VM_LOCK_FLAGS;"),
    Fault("swap-in-no-mlock", "swap", "swap_in.c", "mlock_vma_folio(folio, vma, 1);"),
    Fault("limit-counts-twice", "mlock", "mlock.c",
          "bytes += min(vma->end, end) - max(vma->start, start);"),

    # Wrong counts.
    Fault("cow-rss-leak", "vm", "cow.c", "mm_count(vma->mm, folio_counter(old), -1);"),
    Fault("fork-no-swap-dup", "swap", "mm_struct.c", "swap_dup(pte_swap_slot(entry));"),
    Fault("deposit-leak", "thp", "zap.c", "table_free(vma->mm, table_withdraw(pmd));"),
    Fault("failed-charge-kept", "memcg", "memcg_charge.c", "atomic_sub(&memcg->usage, pages);"),
    Fault("protection-not-shared", "cgroup", "memcontrol.c",
          "return all_claims > parents ? claim * parents / all_claims : claim;", "return claim;"),

    # Wrong contents.
    Fault("zero-page-copy-not-cleared", "vm", "cow.c", "clear_page(folio_address(folio));"),
    Fault("wipeonfork-ignored", "madvise", "mm_struct.c",
          "bool wipe = vma->flags & VM_WIPEONFORK;", "bool wipe = false;"),
    Fault("migration-no-copy", "migrate", "migrate.c", "folio_copy(target, old);"),
]
