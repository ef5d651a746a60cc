#include "server/security/kit.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/json/writer.h"
#include "server/security/authority.h"
#include "server/security/token.h"

enum { AUTHORITY_DAYS = 20 * 365, SECRET = 0600, PUBLIC = 0644, FOLDER = 0755 };

static const char *const loopback_hosts[] = {"localhost", "127.0.0.1", "::1"};
enum { LOOPBACK_COUNT = sizeof loopback_hosts / sizeof *loopback_hosts };

struct kit {
    const struct kit_order *order;
    struct identity authority;
    struct text_buffer path; /* Of the file in hand. */
    struct text_buffer *error;
};

static bool fail(struct kit *kit, const char *verb, const char *cause)
{
    text_print(kit->error, "cannot %s %s: %s", verb, text_string(&kit->path), cause);
    return false;
}

/* Takes a file in hand, and says whether it is there. */
static bool select_file(struct kit *kit, const char *name)
{
    struct stat file;
    text_clear(&kit->path);
    text_print(&kit->path, "%s/%s", kit->order->folder, name);
    return lstat(text_string(&kit->path), &file) == 0;
}

static bool keep(struct kit *kit, const char *purpose)
{
    kit->order->report(kit->path.data, false, purpose);
    return true;
}

/* The file appears whole or not at all, and link() cannot replace another. Frees `content`. */
static bool put(struct kit *kit, struct text_buffer *content, mode_t mode, const char *purpose)
{
    struct text_buffer draft = {0};
    text_print(&draft, "%s/.draft-XXXXXX", kit->order->folder);
    errno = ENOMEM;
    int file = draft.failed || content->failed || kit->path.failed ? -1 : mkstemp(draft.data);
    errno = file < 0 ? errno : ENOSPC; /* A short write sets none. */
    bool done =
        file >= 0 && write(file, content->data, content->length) == (ssize_t)content->length &&
        fchmod(file, mode) == 0 && fsync(file) == 0 && link(draft.data, kit->path.data) == 0;
    if (done)
        kit->order->report(kit->path.data, true, purpose);
    else
        fail(kit, "write", strerror(errno));
    if (file >= 0) {
        close(file);
        unlink(draft.data);
    }
    text_free(&draft);
    text_free(content);
    return done;
}

static bool put_identity(struct kit *kit, const struct identity *identity, unsigned parts,
                         const char *purpose)
{
    struct text_buffer content = {0};
    identity_print(identity, parts, &content);
    return put(kit, &content, parts & IDENTITY_KEY ? SECRET : PUBLIC, purpose);
}

static bool fill_authority(struct kit *kit)
{
    static const char for_key[] = "signs certificates; no server or agent needs it";
    static const char for_certificate[] = "the CA, for everyone";
    bool has_key = select_file(kit, "ca.key");
    char *key = text_take(&kit->path);
    bool has_certificate = select_file(kit, "ca.pem");
    bool loaded = has_key && has_certificate && key &&
                  identity_load(&kit->authority, kit->path.data, key, kit->error);
    free(key);
    if (has_key != has_certificate) {
        select_file(kit, has_key ? "ca.pem" : "ca.key");
        return fail(kit, "find", "put it back to add to this CA, or choose another folder");
    }
    if (has_key)
        return loaded && (identity_expired(&kit->authority)
                              ? fail(kit, "use", "it has expired; choose another folder")
                              : keep(kit, for_certificate));
    if (select_file(kit, "server.pem"))
        return fail(kit, "use", "the CA that signed it is not there; choose another folder");
    select_file(kit, "ca.key");
    if (!authority_create(&kit->authority, AUTHORITY_DAYS))
        return fail(kit, "make", "OpenSSL failed");
    return put_identity(kit, &kit->authority, IDENTITY_KEY, for_key) &&
           !select_file(kit, "ca.pem") &&
           put_identity(kit, &kit->authority, IDENTITY_CERTIFICATE, for_certificate);
}

/* Keeps the certificate in hand, if it does what was asked for. */
static bool keep_leaf(struct kit *kit, const char *const *hosts, size_t count, const char *purpose)
{
    struct identity leaf;
    if (!identity_load(&leaf, kit->path.data, NULL, kit->error))
        return false;
    size_t named = 0;
    while (named < count && identity_names_host(&leaf, hosts[named]))
        named++;
    bool ours = identity_issued_by(&leaf, &kit->authority), expired = identity_expired(&leaf);
    identity_free(&leaf);
    if (ours && !expired && named == count)
        return keep(kit, purpose);
    if (named < count)
        text_print(kit->error, "%s does not name %s", kit->path.data, hosts[named]);
    else
        text_print(kit->error, "%s %s", kit->path.data,
                   ours ? "has expired" : "is from another CA");
    text_print(kit->error, "; move it away, and run this again for a new one");
    return false;
}

static bool put_leaf(struct kit *kit, bool issued, struct identity *leaf, const char *purpose)
{
    bool done = issued ? put_identity(kit, leaf, IDENTITY_CERTIFICATE | IDENTITY_KEY, purpose)
                       : fail(kit, "make", "OpenSSL failed");
    identity_free(leaf);
    return done;
}

static bool fill_server(struct kit *kit)
{
    static const char purpose[] = "the server's certificate and key";
    const struct kit_order *order = kit->order;
    if (select_file(kit, "server.pem"))
        return keep_leaf(kit, order->hosts, order->host_count, purpose);
    size_t count = order->host_count + LOOPBACK_COUNT;
    const char **hosts = calloc(count, sizeof *hosts);
    if (!hosts)
        return fail(kit, "make", "out of memory");
    for (size_t i = 0; i < count; i++)
        hosts[i] = i < order->host_count ? order->hosts[i] : loopback_hosts[i - order->host_count];
    struct identity leaf;
    bool issued = authority_issue_server(&kit->authority, hosts, count, order->days, &leaf);
    free(hosts);
    return put_leaf(kit, issued, &leaf, purpose);
}

static bool fill_token(struct kit *kit, const char *name, const char *purpose)
{
    if (select_file(kit, name))
        return keep(kit, purpose);
    struct token token;
    if (!token_generate(&token))
        return fail(kit, "make", "the system gives no random bytes");
    struct text_buffer content = {0};
    text_print(&content, "%s\n", token.text);
    return put(kit, &content, SECRET, purpose);
}

/* Distinct names stay distinct, and none can lead out of the folder. */
static void append_file_name(struct text_buffer *path, const char *name)
{
    static const char plain[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.";
    for (const char *at = name; *at; at++) {
        if (strchr(plain, *at) && (at > name || *at != '.'))
            text_append(path, at, 1);
        else
            text_print(path, "%%%02X", (unsigned char)*at);
    }
}

void kit_agent_file(struct text_buffer *path, const struct kit_agent *agent, const char *ending)
{
    text_print(path, "agents/");
    append_file_name(path, agent->application);
    if (agent->process) {
        text_print(path, "@");
        append_file_name(path, agent->process);
    }
    text_print(path, "%s", ending);
}

void kit_token_entry(struct text_buffer *text, const struct kit_agent *agent)
{
    struct json_writer name = {0};
    json_write_text(&name, NULL, agent->application);
    text_print(text, "{\"role\": \"agent\", \"application\": %s, \"file\": \"",
               text_string(&name.text));
    kit_agent_file(text, agent, ".token");
    text_print(text, "\"}");
    text->failed |= name.text.failed;
    text_free(&name.text);
}

static bool fill_agent(struct kit *kit, const struct kit_agent *agent)
{
    const char *purpose = agent->process ? "certificate and key for that process alone"
                                         : "certificate and key for any of its processes";
    struct text_buffer name = {0};
    struct identity leaf;
    kit_agent_file(&name, agent, ".pem");
    bool done = select_file(kit, text_string(&name))
                    ? keep_leaf(kit, NULL, 0, purpose)
                    : put_leaf(kit,
                               authority_issue_agent(&kit->authority, agent->application,
                                                     agent->process ? agent->process : "*",
                                                     kit->order->days, &leaf),
                               &leaf, purpose);
    text_clear(&name);
    kit_agent_file(&name, agent, ".token");
    if (done && !agent->process)
        done = fill_token(kit, text_string(&name), "for its agents that have no certificate");
    text_free(&name);
    return done;
}

static bool repeats_earlier(const struct kit_agent *agents, size_t index)
{
    for (size_t i = 0; i < index; i++)
        if (!agents[i].process && strcmp(agents[i].application, agents[index].application) == 0)
            return true;
    return false;
}

static bool is_loopback(const char *host)
{
    return strcmp(host, "localhost") == 0 || strcmp(host, "::1") == 0 ||
           (strncmp(host, "127.", 4) == 0 && !host[strspn(host, "0123456789.")]);
}

static bool fill_config(struct kit *kit)
{
    static const char purpose[] = "the server's config";
    const struct kit_order *order = kit->order;
    if (select_file(kit, "stillpoint.json"))
        return keep(kit, purpose);
    const char *host = "127.0.0.1";
    for (size_t i = 0; i < order->host_count; i++)
        if (!is_loopback(order->hosts[i]))
            host = "0.0.0.0";
    struct text_buffer text = {0};
    text_print(&text,
               "// Paths start from this file's folder. SIGHUP makes the server read it again.\n"
               "{\n"
               "  \"listen\": \"%s:7411\",\n"
               "  \"http\": \"%s:7412\",\n"
               "  \"tls\": {\"certificate\": \"server.pem\", \"agent_ca\": \"ca.pem\"},\n"
               "  \"tokens\": [\n",
               host, host);
    for (size_t i = 0; i < order->agent_count; i++) {
        if (order->agents[i].process || repeats_earlier(order->agents, i))
            continue;
        text_print(&text, "    ");
        kit_token_entry(&text, &order->agents[i]);
        text_print(&text, ",\n");
    }
    text_print(&text, "    {\"role\": \"read\", \"file\": \"read.token\"},\n"
                      "    {\"role\": \"admin\", \"file\": \"admin.token\"}\n"
                      "  ]\n"
                      "}\n");
    return put(kit, &text, PUBLIC, purpose);
}

static bool fill_folder(struct kit *kit, const char *name)
{
    select_file(kit, name);
    return mkdir(text_string(&kit->path), FOLDER) == 0 || errno == EEXIST ||
           fail(kit, "make", strerror(errno));
}

static bool fill(struct kit *kit)
{
    if (!fill_authority(kit) || !fill_server(kit) ||
        !fill_token(kit, "admin.token", "for people who may start rounds and forget processes") ||
        !fill_token(kit, "read.token", "for people who may only look") ||
        (kit->order->agent_count > 0 && !fill_folder(kit, "agents")))
        return false;
    for (size_t i = 0; i < kit->order->agent_count; i++)
        if (!fill_agent(kit, &kit->order->agents[i]))
            return false;
    return fill_config(kit);
}

bool kit_fill(const struct kit_order *order, struct text_buffer *error)
{
    struct kit kit = {.order = order, .error = error};
    bool done = fill_folder(&kit, "");
    /* Two runs at once must not make two CAs. */
    int lock = done ? open(order->folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
    if (lock >= 0) {
        flock(lock, LOCK_EX);
        done = fill(&kit);
        close(lock);
    } else if (done) {
        done = fail(&kit, "open", strerror(errno));
    }
    identity_free(&kit.authority);
    text_free(&kit.path);
    return done;
}
