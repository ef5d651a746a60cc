#include "server/config/credentials.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* Opening a pipe or a terminal could stall a reload, and with it the server. */
bool field_regular_path(struct reading *reading, const struct field *field, const cJSON *value,
                        void *target)
{
    struct stat file;
    if (!field_path(reading, field, value, target))
        return false;
    return stat(*(const char **)target, &file) != 0 || S_ISREG(file.st_mode) ||
           json_fail(reading->document, value, "not a regular file");
}

bool field_secret(struct reading *reading, const struct field *field, const cJSON *value,
                  void *target)
{
    const cJSON *file = json_member(value, "file"), *variable = json_member(value, "environment");
    if ((!file && !variable) || cJSON_GetArraySize(value) != 1)
        return json_fail(reading->document, value,
                         "a secret is given as {\"file\": PATH} or {\"environment\": NAME}");
    const char *name;
    if (!(file ? field_regular_path(reading, field, file, &name)
               : field_text(reading, field, variable, &name)))
        return false;
    struct token token;
    const char *text = file ? NULL : getenv(name);
    const char *fault = file   ? token_from_file(&token, name)
                        : text ? token_from_text(&token, text)
                               : "that variable is not set";
    char *kept = fault ? NULL : reading_allocate(reading, value, strlen(token.text) + 1, 1);
    if (kept)
        *(const char **)target = memcpy(kept, token.text, strlen(token.text));
    token_wipe(&token);
    if (fault)
        json_fail(reading->document, value, "cannot read a secret there: %s", fault);
    return kept != NULL;
}

/* No fault quotes the URL, since it may hold a password. */
bool field_store(struct reading *reading, const struct field *field, const cJSON *value,
                 void *target)
{
    if (json_member(json_root(reading->document), "data"))
        return json_fail(reading->document, value, "give \"data\" or \"store\", not both");
    if (!(cJSON_IsString(value) ? field_text : field_secret)(reading, field, value, target))
        return false;
    const char *url = *(const char **)target;
    return strncmp(url, "postgresql://", strlen("postgresql://")) == 0 ||
           strncmp(url, "postgres://", strlen("postgres://")) == 0 ||
           json_fail(reading->document, value, "expected a URL that starts with postgresql://");
}

/* So that no later error about a file prints a key that was pasted in place of its path. */
static bool read_pem_path(struct reading *reading, const struct field *field, const cJSON *value,
                          void *target)
{
    if (cJSON_IsString(value) && strstr(value->valuestring, "-----BEGIN"))
        return json_fail(reading->document, value, "expected a file's path, not its contents");
    return field_regular_path(reading, field, value, target);
}

const struct field tls_fields[] = {
    {"certificate", read_pem_path, .offset = offsetof(struct config_tls, certificate)},
    {"key", read_pem_path, .offset = offsetof(struct config_tls, key)},
    {"agent_ca", read_pem_path, .offset = offsetof(struct config_tls, agent_ca)},
    {0},
};

bool field_tls(struct reading *reading, const struct field *field, const cJSON *value, void *target)
{
    return field_object(reading, field, value, target) &&
           json_require(reading->document, value, "certificate");
}

static bool read_role(struct reading *reading, const struct field *field, const cJSON *value,
                      void *target)
{
    (void)field;
    static const char *const roles[] = {[CONFIG_ROLE_AGENT] = "agent",
                                        [CONFIG_ROLE_READ] = "read",
                                        [CONFIG_ROLE_ADMIN] = "admin",
                                        NULL};
    *(enum config_role *)target = (enum config_role)json_choice(reading->document, value, roles, 0);
    return !json_failed(reading->document, NULL);
}

static bool read_application(struct reading *reading, const struct field *field, const cJSON *value,
                             void *target)
{
    (void)field;
    const char **name = target;
    *name = reading_name(reading, value, json_text(reading->document, value, ""));
    return *name != NULL;
}

static bool keep_digest(struct reading *reading, const cJSON *place, struct token *token,
                        const char *fault, struct token_digest *digest)
{
    if (!fault && !token_digest_of(digest, token->text, strlen(token->text)))
        fault = "out of memory";
    token_wipe(token);
    return !fault || json_fail(reading->document, place, "cannot read a token there: %s", fault);
}

static bool read_file(struct reading *reading, const struct field *field, const cJSON *value,
                      void *digest)
{
    const char *path;
    struct token token;
    return field_regular_path(reading, field, value, &path) &&
           keep_digest(reading, value, &token, token_from_file(&token, path), digest);
}

static bool read_environment(struct reading *reading, const struct field *field, const cJSON *value,
                             void *digest)
{
    const char *variable;
    if (!field_text(reading, field, value, &variable))
        return false;
    const char *text = getenv(variable);
    struct token token;
    return keep_digest(reading, value, &token,
                       text ? token_from_text(&token, text) : "that variable is not set", digest);
}

static bool read_sha256(struct reading *reading, const struct field *field, const cJSON *value,
                        void *digest)
{
    (void)field;
    struct token_digest of_nothing;
    if (!token_digest_parse(digest, json_text(reading->document, value, "")))
        return json_fail(reading->document, value,
                         "expected the token's SHA-256 digest, as 64 hexadecimal digits");
    if (token_digest_of(&of_nothing, "", 0) && token_digest_equal(digest, &of_nothing))
        return json_fail(reading->document, value, "this is the digest of an empty token");
    return true;
}

const struct field token_fields[] = {
    {"role", read_role, .offset = offsetof(struct config_token, role)},
    {"application", read_application, .offset = offsetof(struct config_token, application)},
    {"file", read_file, .offset = offsetof(struct config_token, digest)},
    {"environment", read_environment, .offset = offsetof(struct config_token, digest)},
    {"sha256", read_sha256, .offset = offsetof(struct config_token, digest)},
    {0},
};

static bool read_token(struct reading *reading, const cJSON *entry, struct config_token *token)
{
    struct json_document *document = reading->document;
    if (!cJSON_IsObject(entry))
        return json_fail(document, entry,
                         "expected an object such as {\"role\": \"read\", \"file\": \"a.token\"}");
    int sources = (json_member(entry, "file") != NULL) + (json_member(entry, "sha256") != NULL) +
                  (json_member(entry, "environment") != NULL);
    if (!fields_read(reading, token_fields, entry, token) || !json_require(document, entry, "role"))
        return false;
    if (sources != 1)
        return json_fail(document, entry,
                         "needs exactly one of \"file\", \"environment\" and \"sha256\"");
    if (token->role == CONFIG_ROLE_AGENT)
        return json_require(document, entry, "application") != NULL;
    return !token->application ||
           json_fail(document, json_member(entry, "application"),
                     "only an agent's token has one; a person's covers every application");
}

bool field_tokens(struct reading *reading, const struct field *field, const cJSON *value,
                  void *target)
{
    (void)field;
    if (!json_array(reading->document, value))
        return false;
    struct config_token *items =
        reading_allocate(reading, value, (size_t)cJSON_GetArraySize(value), sizeof *items);
    if (!items)
        return false;
    size_t count = 0;
    for (const cJSON *entry = value->child; entry; entry = entry->next, count++) {
        if (!read_token(reading, entry, &items[count]))
            return false;
        for (size_t i = 0; i < count; i++)
            if (token_digest_equal(&items[i].digest, &items[count].digest))
                return json_fail(reading->document, entry, "the same token as tokens[%zu]", i);
    }
    *(struct config_tokens *)target = (struct config_tokens){items, count, .required = true};
    return true;
}

bool field_host_names(struct reading *reading, const struct field *field, const cJSON *value,
                      void *target)
{
    if (!field_names(reading, field, value, target))
        return false;
    for (const cJSON *item = value->child; item; item = item->next)
        if (strpbrk(item->valuestring, ":/* "))
            return json_fail(reading->document, item,
                             "expected a host name, with no scheme, port or wildcard");
    return true;
}
