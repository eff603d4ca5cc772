# Turn the output of `nm -n` into the table that kernel/symbols.c reads: for each function,
# the low half of its address and the offset of its name.
BEGIN {
	print ".section .symbols, \"a\""
}

$2 ~ /^[tTW]$/ && $3 !~ /^__/ {
	names[count++] = $3
	printf ".long 0x%s, .Lname%d - .\n", substr($1, 9), count - 1
}

END {
	print ".long 0xffffffff, 0"
	for (i = 0; i < count; i++)
		printf ".Lname%d: .asciz \"%s\"\n", i, names[i]
}
