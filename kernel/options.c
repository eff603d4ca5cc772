/* The command line is split once, into a row of terminated words with an empty one at the end. */
#include "kernel/options.h"

#include "boot/bootinfo.h"
#include "kernel/lib/parse.h"
#include "kernel/lib/string.h"
#include "kernel/log.h"

const char *boot_cmdline = "";

static char words[CMDLINE_SIZE + 1];

void options_init(const char *cmdline)
{
	char *word = words, *to = words;
	bool quoted = false;

	boot_cmdline = cmdline;
	memset(words, 0, sizeof(words));
	for (const char *from = cmdline; *from; from++) {
		if (*from == '\\' && from[1]) /* GRUB escapes quotes and backslashes */
			*to++ = *++from;
		else if (*from == '"')
			quoted = !quoted;
		else if (quoted || !is_space(*from))
			*to++ = *from;
		else if (to > word)
			word = ++to;
	}
}

const char *boot_option(const char *name)
{
	size_t length = strlen(name);
	const char *value = NULL;

	for (const char *word = words; *word; word += strlen(word) + 1)
		if (!strncmp(word, name, length) && (word[length] == '=' || !word[length]))
			value = word + length + (word[length] == '=');
	return value;
}

int boot_option_choice(const char *name, const char *const choices[], int fallback)
{
	const char *value = boot_option(name);

	if (!value)
		return fallback;
	for (int i = 0; choices[i]; i++)
		if (!strcmp(value, choices[i]))
			return i;
	log_error("ignoring %s=%s: the choices are", name, value);
	for (int i = 0; choices[i]; i++)
		log_error(" %s%s", choices[i], choices[i + 1] ? "," : "\n");
	return fallback;
}

long boot_option_long(const char *name, long low, long high, long fallback)
{
	const char *value = boot_option(name);
	long number;

	if (!value)
		return fallback;
	if (parse_long(value, &number) && number >= low && number <= high)
		return number;
	log_error("ignoring %s=%s: it takes a number from %ld to %ld\n", name, value, low, high);
	return fallback;
}

u64 boot_option_size(const char *name, u64 low, u64 fallback)
{
	const char *value = boot_option(name);
	u64 size;

	if (!value)
		return fallback;
	if (parse_size(value, &size) && size >= low)
		return size;
	log_error("ignoring %s=%s: it takes a size such as 256M, of at least %luK\n", name, value,
		  low / KiB);
	return fallback;
}
