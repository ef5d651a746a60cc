#include "server/security/contexts.h"

#include <openssl/x509v3.h>

#include "agents/tls/tls.h"

/* The handshake goes on whatever the verdict, which OpenSSL keeps for contexts_distrust(). So an
 * agent is told in words what is wrong, and one with a good token can still use that. */
static int judge_later(int verified, X509_STORE_CTX *chain)
{
    (void)verified, (void)chain;
    return 1;
}

/* No client could use such a certificate, so it must not replace one that works. */
static const char *unfit(X509 *certificate)
{
    if (X509_cmp_current_time(X509_get0_notAfter(certificate)) <= 0)
        return "it has expired";
    if (X509_cmp_current_time(X509_get0_notBefore(certificate)) >= 0)
        return "it is not valid yet";
    if (X509_get_ext_by_NID(certificate, NID_subject_alt_name, -1) < 0)
        return "it names no host in subjectAltName";
    return NULL;
}

bool contexts_load(struct contexts *contexts, const struct config_tls *files,
                   struct text_buffer *error)
{
    *contexts = (struct contexts){0};
    if (!files->certificate)
        return true;
    char cause[TLS_ERROR_BYTES];
    struct tls_files own = {.certificate = files->certificate, .key = files->key};
    contexts->http = tls_context_new(&own, cause);
    own.ca = files->agent_ca;
    contexts->agents = contexts->http ? tls_context_new(&own, cause) : NULL;
    const char *fault = contexts->agents ? unfit(SSL_CTX_get0_certificate(contexts->http)) : NULL;
    if (!contexts->agents || fault) {
        if (fault)
            text_print(error, "cannot use %s as the server's certificate: %s", own.certificate,
                       fault);
        else
            text_print(error, "%s", cause);
        contexts_free(contexts);
        return false;
    }
    SSL_CTX_set_verify(contexts->http, SSL_VERIFY_NONE, NULL);
    SSL_CTX_set_verify(contexts->agents, own.ca ? SSL_VERIFY_PEER : SSL_VERIFY_NONE, judge_later);
    /* Otherwise the server would append agents' CAs to the chain that it presents. */
    SSL_CTX_set_mode(contexts->agents, SSL_MODE_NO_AUTO_CHAIN);
    return true;
}

void contexts_free(struct contexts *contexts)
{
    SSL_CTX_free(contexts->agents);
    SSL_CTX_free(contexts->http);
    *contexts = (struct contexts){0};
}

static bool trusts(const SSL_CTX *context, const X509 *root)
{
    const STACK_OF(X509_OBJECT) *all = X509_STORE_get0_objects(SSL_CTX_get_cert_store(context));
    for (int i = 0; i < sk_X509_OBJECT_num(all); i++) {
        const X509 *trusted = X509_OBJECT_get0_X509(sk_X509_OBJECT_value(all, i));
        if (trusted && X509_cmp(trusted, root) == 0)
            return true;
    }
    return false;
}

/* Checking signatures again would hold up the loop for seconds at a reload with many agents. */
const char *contexts_distrust(const struct contexts *contexts, const SSL *ssl)
{
    const STACK_OF(X509) *chain = SSL_get0_verified_chain(ssl);
    int length = sk_X509_num(chain);
    if (length <= 0 || !trusts(contexts->agents, sk_X509_value(chain, length - 1)))
        return "it is not from a CA in the server's tls.agent_ca";
    long verdict = SSL_get_verify_result(ssl);
    return verdict == X509_V_OK ? NULL : X509_verify_cert_error_string(verdict);
}

bool contexts_name_host(const struct contexts *contexts, const char *host)
{
    /* With a leading dot, OpenSSL would match any name below it. */
    return contexts->http && host[0] != '.' &&
           X509_check_host(SSL_CTX_get0_certificate(contexts->http), host, 0,
                           X509_CHECK_FLAG_NEVER_CHECK_SUBJECT, NULL) == 1;
}

int contexts_days_left(const struct contexts *contexts)
{
    int days = 0, seconds;
    ASN1_TIME_diff(&days, &seconds, NULL,
                   X509_get0_notAfter(SSL_CTX_get0_certificate(contexts->http)));
    return days;
}
