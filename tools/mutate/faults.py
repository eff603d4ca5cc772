"""The faults. Each changes one line, and names a probe that ought to notice."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Fault:
    name: str
    probe: str
    file: str
    right: str  # occurs once in the file
    wrong: str = "(void)0;"

    def source(self, tree: Path) -> Path:
        return tree / "mm" / self.file

    def planted_in(self, text: str) -> str:
        if text.count(self.right) != 1:
            raise ValueError(f"{self.name}: mm/{self.file} must have `{self.right}` exactly once")
        return text.replace(self.right, self.wrong)


FAULTS = [
    # Dropped flushes.
    Fault("unmap-no-flush", "tlb.dontneed_leaves_zeroes",
          "zap.c", "tlb_flush_range(&vma->mm->mmu, first, last + PAGE_SIZE);"),
    Fault("mprotect-no-flush", "tlb.mprotect_stops_stores",
          "mprotect.c", "tlb_flush_range(&vma->mm->mmu, vma->start, vma->end);"),
    Fault("mremap-no-flush", "tlb.mremap_empties_the_old_place",
          "mremap.c",
          "tlb_flush_range(&remap->mm->mmu, remap->from, remap->from + remap->old_length);"),
    Fault("cow-no-flush", "tlb.a_copy_on_write_is_seen_by_all",
          "cow.c", "tlb_flush_page(&vma->mm->mmu, fault->address);"),
    Fault("fork-no-flush", "tlb.stores_after_fork_stay_in_the_parent",
          "mm_struct.c", "tlb_flush_range(&parent->mmu, 0, USER_END);"),
    Fault("reclaim-no-flush", "tlb.a_load_after_reclaim_faults",
          "evict.c", "flush_deferred(&flush);"),
    Fault("lazyfree-no-flush", "tlb.a_store_cancels_madv_free",
          "madvise_lru.c", "tlb_flush_range(&vma->mm->mmu, start, end);"),

    # Locks missed, or kept.
    Fault("cow-no-munlock", "mlock.cow_moves_the_lock_to_the_copy",
          "cow.c", "mlock_design->munlock(old);"),
    Fault("first-munlock-wins", "mlock.a_page_stays_locked_until_its_last_locker_lets_go",
          "mlock_count.c", "if (listed && folio->mlock_count && --folio->mlock_count)",
          "if (false)"),
    Fault("child-inherits-locks", "mlock.children_do_not_inherit_locks",
          "mm_struct.c", "copy->flags &= ~VM_LOCK_FLAGS;"),
    Fault("swap-in-no-mlock", "mlock.swapped_pages_are_locked_as_they_return",
          "swap_in.c", "mlock_vma_folio(folio, vma, 1);"),
    Fault("limit-counts-twice", "mlock.the_limit_binds_ordinary_users",
          "mlock.c", "bytes += min(vma->end, end) - max(vma->start, start);"),

    # Wrong counts.
    Fault("cow-rss-leak", "vm.fork_shares_until_written",
          "cow.c", "mm_count(vma->mm, folio_counter(old), -1);"),
    Fault("fork-no-swap-dup", "vm.fork_shares_pages_that_are_in_swap",
          "mm_struct.c", "swap_dup(pte_swap_slot(entry));"),
    Fault("deposit-leak", "thp.one_fault_maps_two_megabytes",
          "zap.c", "table_free(vma->mm, table_withdraw(pmd));"),
    Fault("failed-charge-kept", "tenure_cgroup.a_charge_that_met_the_limit_is_undone",
          "memcg_charge.c", "atomic_sub(&memcg->usage, pages);"),
    Fault("protection-not-shared", "cgroup.a_child_has_no_more_protection_than_its_parent",
          "memcontrol.c", "return all_claims > parents ? claim * parents / all_claims : claim;",
          "return claim;"),

    # Wrong contents.
    Fault("zero-page-copy-not-cleared", "vm.a_page_that_was_read_first_starts_as_zeroes",
          "cow.c", "clear_page(folio_address(folio));"),
    Fault("wipeonfork-ignored", "madvise.wipeonfork_and_keeponfork",
          "mm_struct.c", "bool wipe = vma->flags & VM_WIPEONFORK;", "bool wipe = false;"),
    Fault("migration-no-copy", "migrate.every_sharer_follows_the_page",
          "migrate.c", "folio_copy(target, old);"),
]
