#include "agents/c/cipher.h"

enum { RECORD_BYTES = 16 * 1024, BLOCK_BYTES = 16 * RECORD_BYTES };

static const char no_memory[] = "out of memory";

bool cipher_open(struct cipher *cipher, SSL_CTX *context, const struct cipher_peer *peer)
{
    *cipher = (struct cipher){SSL_new(context), peer->application, peer->name, .failure = NULL};
    if (!cipher->ssl)
        return false;
    SSL_set0_rbio(cipher->ssl, BIO_new(BIO_s_mem()));
    SSL_set0_wbio(cipher->ssl, BIO_new(BIO_s_mem()));
    if (peer->host || peer->name.size > 0) {
        SSL_set_connect_state(cipher->ssl);
    } else {
        SSL_set_accept_state(cipher->ssl);
        SSL_set_verify(cipher->ssl, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    }
    return SSL_get_rbio(cipher->ssl) && SSL_get_wbio(cipher->ssl) &&
           (!peer->host || tls_expect_host(cipher->ssl, peer->host));
}

void cipher_close(struct cipher *cipher)
{
    SSL_free(cipher->ssl);
    queue_free(&cipher->received);
    queue_free(&cipher->sealed);
    *cipher = (struct cipher){0};
}

static void note_result(struct cipher *cipher, int result)
{
    int error = SSL_get_error(cipher->ssl, result);
    if (error == SSL_ERROR_ZERO_RETURN)
        cipher->failure = "the connection was closed";
    else if (error != SSL_ERROR_NONE && error != SSL_ERROR_WANT_READ)
        cipher->failure = tls_failure(cipher->ssl);
}

static void gather_sealed(struct cipher *cipher)
{
    BIO *output = SSL_get_wbio(cipher->ssl);
    char *bytes = NULL;
    long size = BIO_get_mem_data(output, &bytes);
    if (size > 0 &&
        !queue_append(&cipher->sealed, (struct wire_span){(uint8_t *)bytes, (size_t)size}))
        cipher->failure = no_memory;
    (void)BIO_reset(output);
}

/* Returns whether data may flow. */
static bool shake_hands(struct cipher *cipher)
{
    if (cipher->established || cipher->failure)
        return !cipher->failure;
    int result = SSL_do_handshake(cipher->ssl);
    note_result(cipher, result);
    if (result == 1 && cipher->name.size > 0 &&
        !tls_peer_is(cipher->ssl, cipher->application, cipher->name))
        cipher->failure = "its certificate is not for that process of this application";
    cipher->established = result == 1 && !cipher->failure;
    return cipher->established;
}

void cipher_unseal(struct cipher *cipher, struct wire_writer *plain)
{
    struct wire_span bytes = queue_bytes(&cipher->received);
    if (bytes.size > 0 && BIO_write(SSL_get_rbio(cipher->ssl), bytes.bytes, (int)bytes.size) <= 0)
        cipher->failure = no_memory;
    queue_remove(&cipher->received, 0, bytes.size);
    for (int size = 1; size > 0 && shake_hands(cipher);) {
        if (!wire_writer_reserve(plain, RECORD_BYTES)) {
            cipher->failure = no_memory;
            break;
        }
        size = SSL_read(cipher->ssl, plain->bytes + plain->size, RECORD_BYTES);
        if (size > 0)
            plain->size += (size_t)size;
        else
            note_result(cipher, size);
    }
    gather_sealed(cipher);
}

void cipher_seal(struct cipher *cipher, struct queue *plain)
{
    struct wire_span bytes = queue_bytes(plain);
    if (shake_hands(cipher) && bytes.size > 0) {
        int size = SSL_write(cipher->ssl, bytes.bytes,
                             (int)(bytes.size < BLOCK_BYTES ? bytes.size : BLOCK_BYTES));
        if (size > 0)
            queue_remove(plain, 0, (size_t)size);
        else
            cipher->failure = tls_failure(cipher->ssl);
    }
    gather_sealed(cipher);
}
