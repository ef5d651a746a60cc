#include "server/security/token.h"

#include <errno.h>
#include <string.h>

#include <openssl/evp.h>
#include <openssl/rand.h>

#include "server/json/unicode.h"

enum { RANDOM_BYTES = 32, FILE_BYTES = 4 * TOKEN_MOST_BYTES };

static const char too_long[] = "a token has at most 1024 characters";

static bool is_blank(char character)
{
    return character == ' ' || character == '\t' || character == '\r' || character == '\n';
}

static const char *take(struct token *token, const char *text, size_t length)
{
    for (; length > 0 && is_blank(*text); text++)
        length--;
    while (length > 0 && is_blank(text[length - 1]))
        length--;
    for (size_t i = 0; i < length; i++)
        if (text[i] <= ' ' || text[i] > '~')
            return "a token is one word of printable ASCII";
    if (length < TOKEN_LEAST_BYTES)
        return "a token has at least 16 characters";
    if (length > TOKEN_MOST_BYTES)
        return too_long;
    memcpy(token->text, text, length);
    token->text[length] = '\0';
    return NULL;
}

const char *token_from_text(struct token *token, const char *text)
{
    return take(token, text, strlen(text));
}

static const char *decode(struct token *token, const char *bytes, size_t length)
{
    size_t mark;
    enum text_encoding encoding = text_detect_encoding(bytes, length, &mark);
    if (encoding != TEXT_UTF16_LITTLE && encoding != TEXT_UTF16_BIG)
        return take(token, bytes + mark, length - mark);
    struct text_buffer text = {0};
    text_append_utf16(&text, bytes + mark, length - mark, encoding);
    const char *fault =
        text.failed ? "out of memory" : take(token, text_string(&text), text.length);
    if (text.data)
        OPENSSL_cleanse(text.data, text.length);
    text_free(&text);
    return fault;
}

const char *token_from_file(struct token *token, const char *path)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return strerror(errno);
    setvbuf(file, NULL, _IONBF, 0);
    char bytes[FILE_BYTES];
    size_t length = fread(bytes, 1, sizeof bytes, file);
    const char *fault = ferror(file)             ? strerror(errno)
                        : length == sizeof bytes ? too_long
                                                 : decode(token, bytes, length);
    OPENSSL_cleanse(bytes, sizeof bytes);
    fclose(file);
    return fault;
}

bool token_generate(struct token *token)
{
    unsigned char bytes[RANDOM_BYTES];
    if (RAND_priv_bytes(bytes, sizeof bytes) != 1)
        return false;
    /* The prefix lets people and scanners tell a token from a digest. */
    char *end = stpcpy(token->text, "still_");
    for (size_t i = 0; i < sizeof bytes; i++)
        end += snprintf(end, 3, "%02x", bytes[i]);
    OPENSSL_cleanse(bytes, sizeof bytes);
    return true;
}

void token_wipe(struct token *token)
{
    OPENSSL_cleanse(token, sizeof *token);
}

bool token_digest_of(struct token_digest *digest, const void *bytes, size_t size)
{
    return EVP_Digest(bytes, size, digest->bytes, NULL, EVP_sha256(), NULL) == 1;
}

bool token_digest_parse(struct token_digest *digest, const char *text)
{
    size_t size = 0;
    return OPENSSL_hexstr2buf_ex(digest->bytes, sizeof digest->bytes, &size, text, '\0') == 1 &&
           size == sizeof digest->bytes;
}

bool token_digest_equal(const struct token_digest *a, const struct token_digest *b)
{
    return CRYPTO_memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
}
