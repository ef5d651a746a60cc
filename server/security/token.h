/* Bearer tokens: making, reading and comparing them. The server keeps only their digests. No error
 * here repeats its input, since a secret put in the wrong place is still a secret. */
#ifndef SERVER_SECURITY_TOKEN_H
#define SERVER_SECURITY_TOKEN_H

#include <stdbool.h>
#include <stddef.h>

enum { TOKEN_LEAST_BYTES = 16, TOKEN_MOST_BYTES = 1024, TOKEN_DIGEST_BYTES = 32 };

struct token {
    char text[TOKEN_MOST_BYTES + 1];
};

/* SHA-256. */
struct token_digest {
    unsigned char bytes[TOKEN_DIGEST_BYTES];
};

/* These drop the white space around the token. They return NULL, or the cause as static text. */
const char *token_from_text(struct token *token, const char *text);
const char *token_from_file(struct token *token, const char *path);
/* 256 random bits. False if the system has none to give. */
bool token_generate(struct token *token);
void token_wipe(struct token *token);

/* False if out of memory. */
bool token_digest_of(struct token_digest *digest, const void *bytes, size_t size);
/* From 64 hexadecimal digits. */
bool token_digest_parse(struct token_digest *digest, const char *text);
/* Takes the same time wherever they differ. */
bool token_digest_equal(const struct token_digest *a, const struct token_digest *b);

#endif
