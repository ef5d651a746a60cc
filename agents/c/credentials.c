#include "agents/c/credentials.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "agents/c/log.h"
#include "agents/c/state.h"

enum { RELOAD_MS = 1000 };

static void forget_token(struct credentials *credentials)
{
    if (credentials->token)
        OPENSSL_cleanse(credentials->token, strlen(credentials->token));
    free(credentials->token);
    credentials->token = NULL;
}

/* A token is printable ASCII. So what an editor or a shell puts around it can simply be dropped: a
 * byte-order mark, the zero bytes of UTF-16, the end of the line. */
static const char *read_token(FILE *file, char token[LIMIT_TEXT_BYTES])
{
    size_t size = 0;
    bool ended = false;
    for (int byte, read = 0; (byte = getc(file)) != EOF; read++) {
        if (read == LIMIT_TEXT_BYTES - 1)
            return "it is too long";
        if (byte == 0 || (byte > '~' && read < 3))
            continue;
        if (strchr(" \t\r\n", byte))
            ended = size > 0;
        else if (ended || byte < ' ' || byte > '~')
            return "it should hold one word of ASCII";
        else
            token[size++] = (char)byte;
    }
    token[size] = '\0';
    return ferror(file) ? strerror(errno) : size == 0 ? "it is empty" : NULL;
}

static bool load_token(struct credentials *credentials, char error[TLS_ERROR_BYTES])
{
    char token[LIMIT_TEXT_BYTES];
    FILE *file = fopen(credentials->token_file, "re");
    const char *fault = file ? read_token(file, token) : strerror(errno);
    char *copy = file && !fault ? wire_span_copy(wire_span_of(token)) : NULL;
    if (file)
        fclose(file);
    OPENSSL_cleanse(token, sizeof token);
    if (!copy) {
        /* Not the path: someone may have put the token itself there. */
        snprintf(error, TLS_ERROR_BYTES,
                 "cannot read a token from the file $STILLPOINT_TOKEN_FILE: %s",
                 fault ? fault : strerror(ENOMEM));
        return false;
    }
    forget_token(credentials);
    credentials->token = copy;
    return true;
}

static bool load(struct credentials *credentials, char error[TLS_ERROR_BYTES])
{
    credentials->loaded_ms = now_ms();
    if (credentials->token_file && !load_token(credentials, error))
        return false;
    if (!credentials->ca)
        return true;
    /* OpenSSL's exit handler would free its state under the agent's thread. */
    OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, NULL);
    SSL_CTX *context = tls_context_new(
        &(struct tls_files){credentials->ca, credentials->certificate, credentials->key}, error);
    if (!context)
        return false;
    SSL_CTX_free(credentials->context);
    credentials->context = context;
    return true;
}

int credentials_load(still_agent *agent)
{
    struct credentials *credentials = &agent->settings.credentials;
    struct wire_span token = wire_span_of(credentials->token);
    char error[TLS_ERROR_BYTES];
    const char *fault = NULL;
    if (credentials->certificate && !credentials->ca)
        fault = "a certificate needs a CA too: set STILLPOINT_CA";
    else if (credentials->key && !credentials->certificate)
        fault = "a key needs its certificate too: set STILLPOINT_CERTIFICATE";
    else if (token.size > LIMIT_TEXT_BYTES || !wire_span_is_text(token))
        fault = "the token is too long, or is not text";
    else if (!load(credentials, error))
        fault = error;
    if (fault)
        agent_complain(agent, "%s", fault);
    return fault ? STILL_ECREDENTIALS : 0;
}

void credentials_free(struct credentials *credentials)
{
    SSL_CTX_free(credentials->context);
    forget_token(credentials);
    free(credentials->token_file);
    free(credentials->key);
    free(credentials->certificate);
    free(credentials->ca);
}

SSL_CTX *credentials_for_server(still_agent *agent)
{
    struct credentials *credentials = &agent->settings.credentials;
    char error[TLS_ERROR_BYTES];
    if (now_ms() >= credentials->loaded_ms + RELOAD_MS && !load(credentials, error))
        agent_log(agent, "%s; going on with the old one", error);
    return credentials->context;
}

SSL_CTX *credentials_for_channel(still_agent *agent)
{
    struct credentials *credentials = &agent->settings.credentials;
    if (credentials->certificate)
        return credentials_for_server(agent);
    if (credentials->ca && !credentials->warned)
        agent_complain(agent,
                       "the managed channels of %s are not encrypted: set "
                       "STILLPOINT_CERTIFICATE as well as STILLPOINT_CA",
                       agent->settings.identity.name);
    credentials->warned = true;
    return NULL;
}
