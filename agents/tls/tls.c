#include "agents/tls/tls.h"

#include <stdio.h>

#include <openssl/err.h>
#include <openssl/x509v3.h>

/* OpenSSL would otherwise ask for a pass phrase on the host's terminal. */
static int no_pass_phrase(char *buffer, int size, int writing, void *context)
{
    (void)buffer;
    (void)size;
    (void)writing;
    (void)context;
    return -1;
}

static const char *first_error(const char *fallback)
{
    unsigned long code = ERR_peek_error();
    const char *reason =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    ERR_clear_error();
    return code != 0 && reason ? reason : fallback;
}

static bool refuse(char error[TLS_ERROR_BYTES], const char *what, const char *file)
{
    snprintf(error, TLS_ERROR_BYTES, "cannot use %s as %s: %s", file, what,
             first_error("it is not valid"));
    return false;
}

static bool load(SSL_CTX *context, const struct tls_files *files, char error[TLS_ERROR_BYTES])
{
    if (files->ca && SSL_CTX_load_verify_file(context, files->ca) != 1)
        return refuse(error, "a PEM file of CA certificates", files->ca);
    if (!files->certificate)
        return true;
    if (SSL_CTX_use_certificate_chain_file(context, files->certificate) != 1)
        return refuse(error, "a PEM certificate", files->certificate);
    const char *key = files->key ? files->key : files->certificate;
    if (SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1)
        return refuse(error, "the certificate's unencrypted PEM key", key);
    return true;
}

SSL_CTX *tls_context_new(const struct tls_files *files, char error[TLS_ERROR_BYTES])
{
    ERR_clear_error();
    SSL_CTX *context = SSL_CTX_new(TLS_method());
    if (!context || SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) != 1) {
        snprintf(error, TLS_ERROR_BYTES, "cannot set up TLS: %s", first_error("out of memory"));
        SSL_CTX_free(context);
        return NULL;
    }
    /* Every protocol here delimits its own messages, so an abrupt end cuts nothing short unseen.
     * Without resumption, each connection proves itself against the files as they are now. */
    SSL_CTX_set_options(context,
                        SSL_OP_IGNORE_UNEXPECTED_EOF | SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    SSL_CTX_set_default_passwd_cb(context, no_pass_phrase);
    if (load(context, files, error))
        return context;
    SSL_CTX_free(context);
    return NULL;
}

bool tls_expect_host(SSL *ssl, const char *host)
{
    X509_VERIFY_PARAM *check = SSL_get0_param(ssl);
    X509_VERIFY_PARAM_set_hostflags(check, X509_CHECK_FLAG_NEVER_CHECK_SUBJECT |
                                               X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    if (X509_VERIFY_PARAM_set1_ip_asc(check, host) == 1)
        return true;
    ERR_clear_error();
    return X509_VERIFY_PARAM_set1_host(check, host, 0) == 1 &&
           SSL_set_tlsext_host_name(ssl, host) == 1;
}

/* A subject with two values for the field is ambiguous, and matches nothing. */
static bool field_is(const X509_NAME *subject, int field, struct wire_span value)
{
    int index = X509_NAME_get_index_by_NID(subject, field, -1);
    if (index < 0 || X509_NAME_get_index_by_NID(subject, field, index) >= 0)
        return false;
    unsigned char *text = NULL;
    int size =
        ASN1_STRING_to_UTF8(&text, X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, index)));
    bool same = size >= 0 && wire_span_equal((struct wire_span){text, (size_t)size}, value);
    OPENSSL_free(text);
    return same;
}

bool tls_peer_is(const SSL *ssl, struct wire_span application, struct wire_span name)
{
    const X509 *certificate = SSL_get0_peer_certificate(ssl);
    if (!certificate || SSL_get_verify_result(ssl) != X509_V_OK)
        return false;
    const X509_NAME *subject = X509_get_subject_name(certificate);
    return field_is(subject, NID_organizationalUnitName, application) &&
           (field_is(subject, NID_commonName, name) ||
            field_is(subject, NID_commonName, wire_span_of("*")));
}

const char *tls_failure(const SSL *ssl)
{
    const char *reason = first_error("the TLS connection broke");
    long verdict = SSL_get_verify_result(ssl);
    return verdict == X509_V_OK ? reason : X509_verify_cert_error_string(verdict);
}
