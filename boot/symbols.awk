# Turn the output of `nm -n` into the table that kernel/symbols.c reads: a count, and then for
# each function the low half of its address and the offset of its name.
BEGIN {
	count = 0
}

$2 ~ /^[tTW]$/ && $3 !~ /^__(kernel_start|text_end)$/ {
	addresses[count] = substr($1, 9)
	names[count++] = $3
}

END {
	printf ".section .symbols, \"a\"\n.Ltable: .long %d\n", count
	for (i = 0; i < count; i++)
		printf ".long 0x%s, .Lname%d - .Ltable\n", addresses[i], i
	for (i = 0; i < count; i++)
		printf ".Lname%d: .asciz \"%s\"\n", i, names[i]
}
