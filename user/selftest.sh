#!/bin/sh
# selftest [GROUP...]: run the probes, and give a verdict that fits one photograph of the screen.

LOG=/tmp/selftest.log
SHOWN_FAILURES=4

# The groups left out need two NUMA nodes, or take minutes.
[ $# -gt 0 ] || set -- vm mlock swap file pinned madvise thp hugetlb ksm

: >$LOG
for group; do
	printf 'Testing %s...\n' "$group"
	probe "$group" >>$LOG 2>&1
done

passed=$(grep -c '^ok' $LOG)
planned=0
[ -t 1 ] && printf '\033[H\033[J'
echo "$(uname -srm) self-test"
sed -n 's/^model name[^:]*: */CPU:  /p' /proc/cpuinfo | head -n 1
awk -v cpus="$(nproc)" '/^MemTotal/ { ram = $2 } /^SwapTotal/ { swap = $2 }
	END { printf "      %d CPUs, %d MiB of memory, %d MiB of swap\n", cpus, ram / 1024, swap / 1024 }
' /proc/meminfo
echo "Boot: $(cut -c 1-72 /proc/cmdline)"
echo
for group; do
	cases=$(probe | grep -c "^$group\.")
	planned=$((planned + (cases > 0 ? cases : 1)))
	printf '  %-10s %3d of %d\n' "$group" "$(grep -c "^ok [0-9]* - $group\." $LOG)" "$cases"
done
echo
grep -B 1 '^not ok' $LOG | grep -e '^not ok' -e '^#' | head -n $((2 * SHOWN_FAILURES)) | cut -c 1-79
if [ "$passed" -eq "$planned" ]; then
	echo "PASS: $passed passed, 0 failed"
else
	echo "FAIL: $passed passed, $((planned - passed)) failed; the rest is in $LOG"
	exit 1
fi
