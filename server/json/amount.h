/* Amounts to and from decimal text, exactly. */
#ifndef SERVER_JSON_AMOUNT_H
#define SERVER_JSON_AMOUNT_H

#include <stillpoint/detector.h>

enum { AMOUNT_TEXT_SIZE = 41 };

/* Returns `text`. */
char *amount_format(still_amount amount, char text[AMOUNT_TEXT_SIZE]);
/* Takes any spelling of a whole number: -12, 12.0, 1e3. Returns NULL, or what is wrong in words
 * that follow the number, such as "is not a whole number". */
const char *amount_parse(const char *text, size_t length, still_amount *amount);

#endif
