#include "server/security/access.h"

#include <strings.h>

#include "agents/tls/tls.h"
#include "server/security/contexts.h"

static struct credential credential_of_token(const void *bytes, size_t size)
{
    struct credential credential = {0};
    credential.has_token = size > 0 && token_digest_of(&credential.token, bytes, size);
    return credential;
}

/* Looks at every entry, so that the time says nothing of which one matched. */
static const struct config_token *find_token(const struct config *config,
                                             const struct credential *credential)
{
    const struct config_token *found = NULL;
    for (size_t i = 0; credential->has_token && i < config->tokens.count; i++)
        if (token_digest_equal(&config->tokens.items[i].digest, &credential->token))
            found = &config->tokens.items[i];
    return found;
}

struct credential access_credential_of_header(const char *authorization)
{
    static const char scheme[] = "Bearer ";
    if (!authorization || strncasecmp(authorization, scheme, sizeof scheme - 1) != 0)
        return (struct credential){0};
    const char *token = authorization + sizeof scheme - 1;
    token += strspn(token, " ");
    return credential_of_token(token, strlen(token));
}

enum access_level access_of_person(const struct config *config, const struct credential *credential)
{
    if (!config->tokens.required)
        return ACCESS_ADMIN;
    const struct config_token *token = find_token(config, credential);
    if (!token || token->role == CONFIG_ROLE_AGENT)
        return ACCESS_PUBLIC;
    return token->role == CONFIG_ROLE_ADMIN ? ACCESS_ADMIN : ACCESS_READ;
}

struct credential access_credential_of_agent(const struct wire_hello *hello, const SSL *ssl)
{
    struct credential credential = credential_of_token(hello->token.bytes, hello->token.size);
    credential.certified = ssl && tls_peer_is(ssl, hello->application, hello->name);
    return credential;
}

static bool agents_need_credentials(const struct config *config)
{
    return config->tokens.required || config->tls.agent_ca;
}

/* NULL if it is good. */
static const char *token_fault(const struct config *config, const struct credential *credential,
                               const char *application)
{
    const struct config_token *token = find_token(config, credential);
    if (!token)
        return "the server does not know it";
    if (token->role != CONFIG_ROLE_AGENT)
        return "it is a person's, not an agent's";
    return strcmp(token->application, application) == 0 ? NULL : "it is for another application";
}

static const char *certificate_fault(const struct contexts *contexts,
                                     const struct credential *credential, const SSL *ssl)
{
    const char *fault = contexts_distrust(contexts, ssl);
    return fault || credential->certified ? fault : "it is for another application or process";
}

bool access_admits_agent(const struct config *config, const struct contexts *contexts,
                         const struct credential *credential, const SSL *ssl,
                         const char *application, struct text_buffer *refusal)
{
    if (!agents_need_credentials(config))
        return true;
    bool has_certificate = ssl && SSL_get0_peer_certificate(ssl);
    const char *certificate = has_certificate ? certificate_fault(contexts, credential, ssl) : NULL;
    const char *token = credential->has_token ? token_fault(config, credential, application) : NULL;
    if ((has_certificate && !certificate) || (credential->has_token && !token))
        return true;
    text_print(refusal, "not authorized for application \"%s\"", application);
    if (certificate)
        text_print(refusal, "; the certificate is refused: %s", certificate);
    if (token)
        text_print(refusal, "; the token is refused: %s", token);
    if (!certificate && !token)
        text_print(refusal, "; set %s%s%s", config->tls.agent_ca ? "STILLPOINT_CERTIFICATE" : "",
                   config->tls.agent_ca && config->tokens.required ? " or " : "",
                   config->tokens.required ? "STILLPOINT_TOKEN_FILE" : "");
    return false;
}

static bool protects(const char *address, bool encrypted, bool guarded, const char *keys,
                     struct text_buffer *error)
{
    if (!address || (encrypted && guarded))
        return true;
    text_print(error, "%s is beyond loopback, and the config lacks %s%s%s", address,
               encrypted ? "" : "\"tls\"", encrypted || guarded ? "" : " and ",
               guarded ? "" : keys);
    return false;
}

bool access_protects(const struct config *config, const struct exposure *exposure,
                     struct text_buffer *error)
{
    bool encrypted = config->tls.certificate != NULL;
    return protects(exposure->agents, encrypted, agents_need_credentials(config),
                    "credentials for agents (\"tokens\" or \"tls.agent_ca\")", error) &&
           protects(exposure->http, encrypted, config->tokens.required, "\"tokens\"", error);
}
