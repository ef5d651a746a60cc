#include "canonical.h"

#include <stdlib.h>

#include "number.h"

static void write_text(FILE *file, struct value text)
{
    fwrite(text.text, 1, text.length, file);
}

/* A whole number of any size, in its plainest spelling. */
static bool is_plain_integer(struct value text)
{
    size_t start = value_starts(text, '-');
    for (size_t i = start; i < text.length; i++)
        if (text.text[i] < '0' || text.text[i] > '9')
            return false;
    return value_is(text, "0") || (text.length > start && text.text[start] != '0');
}

static int compare_keys(const void *left, const void *right)
{
    return value_compare(((const struct children *)left)->key,
                         ((const struct children *)right)->key);
}

static bool write_children(FILE *file, struct value parent)
{
    bool object = value_starts(parent, '{');
    size_t count = 0;
    for (struct children children = {.parent = parent}; value_next(&children);)
        count++;
    struct children *all = calloc(count + 1, sizeof *all);
    if (!all)
        return false;
    for (struct children children = {.parent = parent}; value_next(&children);)
        all[children.index] = children;
    if (object)
        qsort(all, count, sizeof *all, compare_keys);
    bool written = true;
    fputc(object ? '{' : '[', file);
    for (size_t i = 0; i < count && written; i++) {
        fputs(i ? "," : "", file);
        if (all[i].key.text)
            fprintf(file, "\"%.*s\":", (int)all[i].key.length, all[i].key.text);
        written = canonical_write(file, all[i].child);
    }
    fputc(object ? '}' : ']', file);
    free(all);
    return written;
}

bool canonical_write(FILE *file, struct value value)
{
    struct number number;
    if (value_starts(value, '[') || value_starts(value, '{'))
        return write_children(file, value);
    if (is_plain_integer(value_unquoted(value)))
        write_text(file, value_unquoted(value));
    else if (value_starts(value, '"') || value_is(value, "true") || value_is(value, "false") ||
             value_is(value, "null"))
        write_text(file, value);
    else if (number_read(value, &number))
        fputs(number_format(number).digits, file);
    else
        return false;
    return true;
}
