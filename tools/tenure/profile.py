"""Where the kernel spends its time while a command runs, from its own sampling profiler."""

from __future__ import annotations

from collections import Counter

from .guest import Guest

CONTROL = "/proc/tenure/profile"
SHOWN_FUNCTIONS = 40


def start(guest: Guest) -> None:
    guest.sh(f"echo 1 >{CONTROL}")


def stop(guest: Guest) -> Counter[str]:
    """Return the number of samples that fell in each function."""
    samples: Counter[str] = Counter()
    for line in guest.sh(f"echo 0 >{CONTROL} && cat {CONTROL}").splitlines():
        count, function = line.split(maxsplit=1)
        samples[function] += int(count)
    return samples


def table(samples: Counter[str]) -> str:
    """Shares are of the time that CPUs were busy."""
    busy = Counter({name: count for name, count in samples.items() if name != "[idle]"})
    total = sum(busy.values())
    lines = [f"{total} samples of busy CPUs, {samples['[idle]']} of idle ones"]
    lines.append("  share   so far  samples  function")
    so_far = 0
    for function, count in busy.most_common(SHOWN_FUNCTIONS):
        so_far += count
        lines.append(f"{count / total:7.1%}  {so_far / total:7.1%}  {count:7}  {function}")
    return "\n".join(lines)
