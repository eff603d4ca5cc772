/* Numbers from text that nobody has checked. */
#include "kernel/lib/parse.h"

#include "kernel/lib/string.h"

static char to_lower(char character)
{
	return character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character;
}

/* 16 for what is a digit in no base. */
static unsigned int digit_value(char character)
{
	character = to_lower(character);
	if (is_digit(character))
		return character - '0';
	return character >= 'a' && character <= 'f' ? character - 'a' + 10 : 16;
}

static const char *skip_spaces(const char *text)
{
	while (is_space(*text))
		text++;
	return text;
}

/* Returns where the digits end, or NULL if there are none or too many. */
static const char *parse_digits(const char *text, u64 *value)
{
	unsigned int base = text[0] == '0' ? 8 : 10;

	if (base == 8 && to_lower(text[1]) == 'x') {
		base = 16;
		text += 2;
	}
	if (digit_value(*text) >= base)
		return NULL;
	for (*value = 0; digit_value(*text) < base; text++)
		if (__builtin_mul_overflow(*value, base, value) ||
		    __builtin_add_overflow(*value, digit_value(*text), value))
			return NULL;
	return text;
}

bool parse_long(const char *text, long *result)
{
	bool negative;
	u64 value;

	text = skip_spaces(text);
	negative = *text == '-';
	text = parse_digits(text + (negative || *text == '+'), &value);
	if (!text || *skip_spaces(text) || value > (u64)INT64_MAX + negative)
		return false;
	*result = negative ? -value : value;
	return true;
}

bool parse_unsigned(const char *text, u64 *result)
{
	u64 value;

	text = parse_digits(skip_spaces(text), &value);
	if (!text || *skip_spaces(text))
		return false;
	*result = value;
	return true;
}

bool parse_size(const char *text, u64 *result)
{
	static const char units[] = "kmgtpe";
	const char *unit;
	u64 value;

	text = parse_digits(skip_spaces(text), &value);
	if (!text)
		return false;
	if (*text && (unit = strchr(units, to_lower(*text)))) {
		if (__builtin_mul_overflow(value, BIT(10 * (unit - units + 1)), &value))
			return false;
		text++;
	}
	if (*skip_spaces(text))
		return false;
	*result = value;
	return true;
}
