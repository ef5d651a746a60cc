/* Text from a database, made fit for a report and for a terminal. */
#ifndef AGENTS_POSTGRES_WORDING_H
#define AGENTS_POSTGRES_WORDING_H

#include <stddef.h>

enum { WORDS_SIZE = 768 };

/* One line of valid UTF-8 with no control characters. */
struct words {
    char text[WORDS_SIZE];
};

/* Runs of white space become one space, and whatever else is unfit becomes "?". What does not fit
 * in `size` bytes is cut off with "...". */
struct words words_within(const char *raw, size_t size);
__attribute__((format(printf, 1, 2))) struct words words_of(const char *format, ...);

/* Prints "stillpoint: SERVER: MESSAGE" on standard error. */
__attribute__((format(printf, 2, 3))) void words_tell(const char *server, const char *format, ...);

#endif
