/*
 * Finding the cycle counter's rate: from CPUID, or against the ACPI PM timer, the HPET or the PIT,
 * whichever is the first that this machine has and that counts. And the date, from the CMOS.
 */
#include "arch/clock.h"

#include "arch/acpi.h"
#include "arch/ioremap.h"
#include "arch/x86.h"
#include "kernel/log.h"
#include "kernel/options.h"

#define GUESSED_HZ 2500000000UL
#define CALIBRATION_NS (20 * NSEC_PER_MSEC)
#define READINGS 8
#define ATTEMPTS 5

#define CPUID_TSC_RATIO 0x15

#define PM_TIMER_HZ 3579545
#define PM_TIMER_MASK 0xffffff

#define HPET_SIZE 0x400
#define HPET_PERIOD 1 /* in femtoseconds; these three index 32-bit registers */
#define HPET_CONFIG 4
#define HPET_COUNTER 60
#define HPET_ENABLE 1
#define FSEC_PER_SEC 1000000000000000UL

#define PIT_HZ 1193182
#define PIT_MASK 0xffff
#define PIT_COUNTER 0x40
#define PIT_COMMAND 0x43
#define PIT_LATCH 0x00
#define PIT_FREE_RUNNING 0x34

#define CMOS_INDEX 0x70
#define CMOS_DATA 0x71

struct clock boot_clock;

static volatile u32 *hpet;

struct reading {
	u64 ns;
	u32 count;
};

static void set_rate(u64 hz)
{
	boot_clock.tsc_hz = hz;
	boot_clock.mult = (NSEC_PER_SEC << CLOCK_SHIFT) / hz;
}

void clock_early_init(void)
{
	boot_clock.base = read_tsc();
	set_rate(GUESSED_HZ);
}

void delay_ns(u64 ns)
{
	poll_until(false, ns);
}

/* Firmware or a hypervisor can take the CPU away at any time, so keep the quickest of several. */
static struct reading take_reading(u32 (*read)(void))
{
	struct reading best = { 0 };
	u64 quickest = UINT64_MAX;

	for (int i = 0; i < READINGS; i++) {
		u64 before = clock_ns();
		u32 count = read();
		u64 taken = clock_ns() - before;

		if (taken < quickest) {
			quickest = taken;
			best = (struct reading){ before + taken / 2, count };
		}
	}
	return best;
}

u64 clock_measure_hz(u32 (*read)(void), u32 mask, u64 ns)
{
	struct reading first, last;
	int attempts = 0;

	/* If it takes much longer than planned, a narrow counter may go all the way round. */
	do {
		first = take_reading(read);
		while (clock_ns() < first.ns + ns)
			continue;
		last = take_reading(read);
	} while (mask <= PIT_MASK && last.ns - first.ns > ns + ns / 2 && ++attempts < ATTEMPTS);
	return ((last.count - first.count) & mask) * NSEC_PER_SEC / (last.ns - first.ns);
}

/* A counter that is known to run at @true_hz shows how wrong the guessed rate is. */
static u64 calibrate(u32 (*read)(void), u32 mask, u64 true_hz)
{
	u64 apparent_hz = clock_measure_hz(read, mask, CALIBRATION_NS);

	return apparent_hz ? boot_clock.tsc_hz * true_hz / apparent_hz : 0;
}

static u64 rate_from_cpuid(void)
{
	struct cpuid ratio = cpuid(CPUID_TSC_RATIO);

	if (cpuid(0).eax < CPUID_TSC_RATIO || !ratio.eax)
		return 0;
	return (u64)ratio.ecx * ratio.ebx / ratio.eax;
}

static u32 read_pm_timer(void)
{
	return inl(acpi.pm_timer_port);
}

static u64 rate_from_pm_timer(void)
{
	return acpi.pm_timer_port ? calibrate(read_pm_timer, PM_TIMER_MASK, PM_TIMER_HZ) : 0;
}

static u32 read_hpet(void)
{
	return hpet[HPET_COUNTER];
}

static u64 rate_from_hpet(void)
{
	hpet = acpi.hpet ? ioremap(acpi.hpet, HPET_SIZE, CACHE_NONE) : NULL;
	if (!hpet || !hpet[HPET_PERIOD])
		return 0;
	hpet[HPET_CONFIG] |= HPET_ENABLE;
	return calibrate(read_hpet, UINT32_MAX, FSEC_PER_SEC / hpet[HPET_PERIOD]);
}

static u32 read_pit(void)
{
	u8 low;

	outb(PIT_COMMAND, PIT_LATCH);
	low = inb(PIT_COUNTER);
	return ~(inb(PIT_COUNTER) << 8 | low);
}

static u64 rate_from_pit(void)
{
	outb(PIT_COMMAND, PIT_FREE_RUNNING);
	outb(PIT_COUNTER, 0);
	outb(PIT_COUNTER, 0);
	return calibrate(read_pit, PIT_MASK, PIT_HZ);
}

/* Firmware leaves the PIT ticking. Nobody listens, but an emulator would go on waking for it. */
static void stop_pit(void)
{
	enum { COUNT_ONCE = 0x30 };

	outb(PIT_COMMAND, COUNT_ONCE);
	outb(PIT_COUNTER, 0);
	outb(PIT_COUNTER, 0);
}

/* calibrate= says where in the list to begin, for firmware whose first choice is wrong. */
static void find_rate(void)
{
	static const char *const names[] = { "cpuid", "pmtimer", "hpet", "pit", NULL };
	static u64 (*const rates[])(void) = { rate_from_cpuid, rate_from_pm_timer, rate_from_hpet,
					      rate_from_pit };

	for (int i = boot_option_choice("calibrate", names, 0); names[i]; i++) {
		u64 hz = rates[i]();

		if (hz) {
			set_rate(hz);
			log_info("clock: %lu kHz, from %s\n", hz / 1000, names[i]);
			return;
		}
	}
	log_error("clock: nothing to calibrate against; time will run at the wrong speed\n");
}

enum cmos_register {
	RTC_SECOND = 0,
	RTC_MINUTE = 2,
	RTC_HOUR = 4,
	RTC_DAY = 7,
	RTC_MONTH = 8,
	RTC_YEAR = 9,
	RTC_STATUS = 10,
	RTC_FORMAT = 11,
};

enum { RTC_UPDATING = 0x80, RTC_24_HOURS = 0x02, RTC_BINARY = 0x04, RTC_AFTERNOON = 0x80 };

static u8 cmos_read(enum cmos_register which)
{
	outb(CMOS_INDEX, which);
	return inb(CMOS_DATA);
}

static unsigned int rtc_decode(u8 value)
{
	return cmos_read(RTC_FORMAT) & RTC_BINARY ? value : (value >> 4) * 10 + (value & 0xf);
}

static u64 days_since_1970(unsigned int year, unsigned int month, unsigned int day)
{
	/* Counting years from March puts the leap day last. */
	if (month <= 2) {
		month += 12;
		year--;
	}
	return year * 365 + year / 4 - year / 100 + year / 400 + (153 * (month - 3) + 2) / 5 + day -
	       719469;
}

/* Seconds since 1970, taking the clock to be in UTC and in this century; 0 if there is none. */
static u64 read_rtc(void)
{
	unsigned int hour;
	u64 days;

	if (!poll_until(!(cmos_read(RTC_STATUS) & RTC_UPDATING), 10 * NSEC_PER_MSEC))
		return 0;
	hour = rtc_decode(cmos_read(RTC_HOUR) & ~RTC_AFTERNOON);
	if (!(cmos_read(RTC_FORMAT) & RTC_24_HOURS))
		hour = hour % 12 + (cmos_read(RTC_HOUR) & RTC_AFTERNOON ? 12 : 0);
	days = days_since_1970(2000 + rtc_decode(cmos_read(RTC_YEAR)),
			       rtc_decode(cmos_read(RTC_MONTH)), rtc_decode(cmos_read(RTC_DAY)));
	return ((days * 24 + hour) * 60 + rtc_decode(cmos_read(RTC_MINUTE))) * 60 +
	       rtc_decode(cmos_read(RTC_SECOND));
}

void clock_init(void)
{
	u64 seconds, again;

	find_rate();
	stop_pit();
	seconds = read_rtc();
	again = read_rtc();
	if (again != seconds) /* one of the two straddled an update */
		seconds = read_rtc();
	boot_clock.boot_wall_ns = seconds ? seconds * NSEC_PER_SEC - clock_ns() : 0;
}
