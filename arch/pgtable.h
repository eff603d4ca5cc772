/*
 * Page-table entries. All four levels share one format, so they share one type.
 *
 * An entry that the processor ignores, because PTE_PRESENT is clear, is one of:
 *
 *	none		all zeroes
 *	inaccessible	maps a page under PROT_NONE; pte_present() still holds
 *	swap		holds the number of a swap slot
 *	migration	names a locked folio that is being moved or split; wait for it
 */
#pragma once

#include "arch/cpu.h"
#include "arch/layout.h"
#include "kernel/lib/atomic.h"

typedef struct {
	u64 bits;
} pte_t;

enum table_level { LEVEL_PTE, LEVEL_PMD, LEVEL_PUD, LEVEL_PGD };

#define TABLE_ENTRIES 512

#define PTE_PRESENT BIT(0)
#define PTE_WRITE BIT(1)
#define PTE_USER BIT(2)
#define PTE_WRITE_THROUGH BIT(3)
#define PTE_NO_CACHE BIT(4)
#define PTE_ACCESSED BIT(5)
#define PTE_DIRTY BIT(6)
#define PTE_HUGE BIT(7)
#define PTE_GLOBAL BIT(8)
#define PTE_SPECIAL BIT(9) /* maps a frame that is not counted: the zero page, or a device's */
#define PTE_INACCESSIBLE BIT(10)
#define PTE_SWAP BIT(11)
#define PTE_MIGRATION BIT(52)
#define PTE_SEEN BIT(53) /* a chalk mark, for mm/check.c */
#define PTE_NO_EXEC BIT(63)
#define PTE_FRAME 0x000ffffffffff000UL
#define PTE_PROTECTION (PTE_PRESENT | PTE_INACCESSIBLE | PTE_WRITE | PTE_NO_EXEC)

#define PTE_NONE ((pte_t){ 0 })

/* How much memory one entry of a table at @level covers. */
static inline unsigned long level_size(enum table_level level)
{
	return PAGE_SIZE << (9 * level);
}

static inline unsigned int level_index(enum table_level level, unsigned long address)
{
	return (address >> (PAGE_SHIFT + 9 * level)) % TABLE_ENTRIES;
}

static inline pte_t pte_get(const pte_t *slot)
{
	return (pte_t){ READ_ONCE(slot->bits) };
}

/* Only for an entry that the processor cannot be updating: one that is not present. */
static inline void pte_set(pte_t *slot, pte_t pte)
{
	WRITE_ONCE(slot->bits, pte.bits);
}

/* Empty @slot and return what it held, with the last accessed and dirty bits. */
static inline pte_t pte_take(pte_t *slot)
{
	return (pte_t){ atomic_xchg(&slot->bits, 0) };
}

/* Fails if the processor has set a bit in @slot since @old was read. */
static inline bool pte_replace(pte_t *slot, pte_t old, pte_t pte)
{
	return atomic_cmpxchg(&slot->bits, old.bits, pte.bits);
}

static inline void pte_set_bits(pte_t *slot, u64 bits)
{
	atomic_or(&slot->bits, bits);
}

/* Returns the entry as it was. */
static inline pte_t pte_clear_bits(pte_t *slot, u64 bits)
{
	return (pte_t){ atomic_and(&slot->bits, ~bits) };
}

static inline pte_t pte_with(pte_t pte, u64 bits)
{
	return (pte_t){ pte.bits | bits };
}

static inline pte_t pte_without(pte_t pte, u64 bits)
{
	return (pte_t){ pte.bits & ~bits };
}

#define DEFINE_PTE_TEST(name, mask)              \
	static inline bool pte_##name(pte_t pte) \
	{                                        \
		return pte.bits & (mask);        \
	}

DEFINE_PTE_TEST(present, PTE_PRESENT | PTE_INACCESSIBLE)
DEFINE_PTE_TEST(accessible, PTE_PRESENT)
DEFINE_PTE_TEST(write, PTE_WRITE)
DEFINE_PTE_TEST(young, PTE_ACCESSED)
DEFINE_PTE_TEST(dirty, PTE_DIRTY)
DEFINE_PTE_TEST(huge, PTE_HUGE)
DEFINE_PTE_TEST(special, PTE_SPECIAL)
DEFINE_PTE_TEST(is_swap, PTE_SWAP)
DEFINE_PTE_TEST(is_migration, PTE_MIGRATION)

static inline bool pte_none(pte_t pte)
{
	return !pte.bits;
}

static inline bool pte_same(pte_t a, pte_t b)
{
	return a.bits == b.bits;
}

/* Does it map a folio, and so hold a reference and a map count on it? */
static inline bool pte_maps_folio(pte_t pte)
{
	return pte_present(pte) && !pte_special(pte);
}

static inline unsigned long pte_pfn(pte_t pte)
{
	return (pte.bits & PTE_FRAME) >> PAGE_SHIFT;
}

static inline pte_t pte_with_pfn(pte_t pte, unsigned long pfn)
{
	return (pte_t){ (pte.bits & ~PTE_FRAME) | pfn << PAGE_SHIFT };
}

/* A user entry that has just been used. */
static inline pte_t make_pte(unsigned long pfn, u64 protection)
{
	return (pte_t){ pfn << PAGE_SHIFT | protection | PTE_USER | PTE_ACCESSED };
}

static inline u64 no_exec_bit(void)
{
	return cpu_features.nx ? PTE_NO_EXEC : 0;
}

/* Never writable: that is granted page by page. */
static inline u64 user_protection(bool accessible, bool executable)
{
	return (accessible ? PTE_PRESENT : PTE_INACCESSIBLE) | (executable ? 0 : no_exec_bit());
}

static inline pte_t pte_with_protection(pte_t pte, u64 protection)
{
	return pte_with(pte_without(pte, PTE_PROTECTION), protection);
}

/* An entry that leads to a lower table leaves all restrictions to the last level. */
static inline pte_t make_table_entry(const pte_t *table)
{
	return (pte_t){ virt_to_phys(table) | PTE_PRESENT | PTE_WRITE | PTE_USER | PTE_ACCESSED };
}

static inline bool pte_is_table(pte_t pte)
{
	return (pte.bits & (PTE_PRESENT | PTE_HUGE)) == PTE_PRESENT;
}

/* The entry for @address in the table, of @level, that @upper leads to. */
static inline pte_t *table_slot(pte_t upper, enum table_level level, unsigned long address)
{
	return (pte_t *)phys_to_virt(upper.bits & PTE_FRAME) + level_index(level, address);
}

static inline pte_t make_swap_pte(unsigned long slot)
{
	return (pte_t){ slot << PAGE_SHIFT | PTE_SWAP };
}

static inline unsigned long pte_swap_slot(pte_t pte)
{
	return pte_pfn(pte);
}

/* Keeps the frame and the write, accessed, dirty and huge bits, for when it is put back. */
static inline pte_t make_migration_pte(pte_t pte)
{
	return pte_with(pte_without(pte, PTE_PRESENT | PTE_INACCESSIBLE), PTE_MIGRATION);
}
