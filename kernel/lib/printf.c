/* A conversion is %[flags][width][.precision][length]type, with the types d i u o x X p c s. */
#include "kernel/lib/printf.h"

#include "kernel/lib/parse.h"
#include "kernel/lib/string.h"

struct output {
	char *buffer;
	size_t size, length;
};

struct conversion {
	bool left, zeroes, alternate;
	const char *plus; /* what stands before a number that is not negative */
	int width, precision;
	int bits;
	char type;
};

static void put(struct output *out, char character)
{
	if (out->length < out->size)
		out->buffer[out->length] = character;
	out->length++;
}

static void put_repeated(struct output *out, char character, long count)
{
	while (count-- > 0)
		put(out, character);
}

static void put_field(struct output *out, const struct conversion *how, const char *prefix,
		      long zeroes, const char *text, long length)
{
	long padding = how->width - (long)strlen(prefix) - zeroes - length;

	if (!how->left)
		put_repeated(out, ' ', padding);
	while (*prefix)
		put(out, *prefix++);
	put_repeated(out, '0', zeroes);
	while (length--)
		put(out, *text++);
	if (how->left)
		put_repeated(out, ' ', padding);
}

static void put_number(struct output *out, const struct conversion *how, const char *prefix,
		       u64 value, unsigned int base)
{
	const char *symbols = how->type == 'X' ? "0123456789ABCDEF" : "0123456789abcdef";
	char digits[22], *first = digits + sizeof(digits);
	long length = 0, wanted = how->precision < 0 ? 1 : how->precision;

	for (; value; value /= base, length++)
		*--first = symbols[value % base];
	if (base == 8 && how->alternate)
		wanted = max(wanted, length + 1);
	if (how->zeroes && !how->left && how->precision < 0)
		wanted = max(wanted, how->width - (long)strlen(prefix));
	put_field(out, how, prefix, max(wanted - length, 0L), first, length);
}

static void put_integer(struct output *out, const struct conversion *how, u64 argument)
{
	int spare_bits = 64 - how->bits;
	u64 value = argument << spare_bits >> spare_bits;
	s64 signed_value = (s64)(argument << spare_bits) >> spare_bits;
	const char *hex_prefix = how->type == 'X' ? "0X" : "0x";

	if (how->type == 'u' || how->type == 'o')
		put_number(out, how, "", value, how->type == 'u' ? 10 : 8);
	else if (how->type == 'x' || how->type == 'X')
		put_number(out, how, how->alternate && value ? hex_prefix : "", value, 16);
	else if (signed_value < 0)
		put_number(out, how, "-", -(u64)signed_value, 10);
	else
		put_number(out, how, how->plus, value, 10);
}

static int parse_count(const char **format, va_list *values)
{
	int count = 0;

	if (**format == '*') {
		++*format;
		return va_arg(*values, int);
	}
	while (is_digit(**format))
		count = count * 10 + *(*format)++ - '0';
	return count;
}

/* Leaves *@format at the type. */
static struct conversion parse_conversion(const char **format, va_list *values)
{
	struct conversion how = { .plus = "", .precision = -1, .bits = 32 };

	for (;; ++*format) {
		if (**format == '-')
			how.left = true;
		else if (**format == '0')
			how.zeroes = true;
		else if (**format == '#')
			how.alternate = true;
		else if (**format == '+')
			how.plus = "+";
		else if (**format == ' ')
			how.plus = *how.plus ? how.plus : " ";
		else
			break;
	}
	how.width = parse_count(format, values);
	if (how.width < 0) {
		how.left = true;
		how.width = -how.width;
	}
	if (**format == '.') {
		++*format;
		how.precision = parse_count(format, values);
	}
	for (; **format && strchr("hlzjt", **format); ++*format)
		how.bits = **format == 'h' ? max(how.bits / 2, 8) : 64;
	how.type = **format;
	return how;
}

static void convert(struct output *out, const struct conversion *how, va_list *values)
{
	const char *text;

	switch (how->type) {
	case 's':
		text = va_arg(*values, const char *) ?: "(null)";
		put_field(out, how, "", 0, text,
			  how->precision < 0 ? strlen(text) : strnlen(text, how->precision));
		break;
	case 'c':
		put_field(out, how, "", 0, &(char){ va_arg(*values, int) }, 1);
		break;
	case 'p':
		put_number(out, how, "0x", (unsigned long)va_arg(*values, void *), 16);
		break;
	case '%':
		put(out, '%');
		break;
	default:
		put_integer(out, how,
			    how->bits == 64 ? va_arg(*values, u64) : va_arg(*values, u32));
	}
}

int vsnprintf(char *buffer, size_t size, const char *format, va_list values)
{
	struct output out = { buffer, size, 0 };
	va_list rest;

	va_copy(rest, values);
	for (; *format; format++) {
		struct conversion how;

		if (*format != '%') {
			put(&out, *format);
			continue;
		}
		format++;
		how = parse_conversion(&format, &rest);
		if (!how.type)
			break;
		convert(&out, &how, &rest);
	}
	va_end(rest);
	if (size)
		buffer[min(out.length, size - 1)] = '\0';
	return out.length;
}

int snprintf(char *buffer, size_t size, const char *format, ...)
{
	va_list values;
	int length;

	va_start(values, format);
	length = vsnprintf(buffer, size, format, values);
	va_end(values);
	return length;
}
