#include "server/security/authority.h"

#include <arpa/inet.h>
#include <string.h>

#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "agents/tls/tls.h"

enum {
    SERIAL_BITS = 127,
    HOST_NAME_BYTES = 253,
    /* A certificate must work at once on a machine whose clock is behind. */
    BACKDATE_SECONDS = 3600,
};

/* As a plain UTF8String: OpenSSL would hold other forms to 64 characters, and names are longer. */
static bool add_name(X509 *certificate, int field, const char *text)
{
    return X509_NAME_add_entry_by_NID(X509_get_subject_name(certificate), field, V_ASN1_UTF8STRING,
                                      (const unsigned char *)text, -1, -1, 0) == 1;
}

static bool add_extension(X509 *certificate, X509 *issuer, int name, const char *value)
{
    X509V3_CTX context;
    X509V3_set_ctx(&context, issuer, certificate, NULL, NULL, 0);
    X509_EXTENSION *extension = X509V3_EXT_conf_nid(NULL, &context, name, value);
    bool added = extension && X509_add_ext(certificate, extension, -1) == 1;
    X509_EXTENSION_free(extension);
    return added;
}

static bool begin(struct identity *identity, int days)
{
    *identity = (struct identity){X509_new(), EVP_EC_gen("P-256")};
    X509 *certificate = identity->certificate;
    BIGNUM *serial = BN_new();
    bool begun = certificate && identity->key && serial &&
                 BN_rand(serial, SERIAL_BITS, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) == 1 &&
                 BN_to_ASN1_INTEGER(serial, X509_get_serialNumber(certificate)) &&
                 X509_set_version(certificate, X509_VERSION_3) == 1 &&
                 X509_gmtime_adj(X509_getm_notBefore(certificate), -BACKDATE_SECONDS) &&
                 X509_time_adj_ex(X509_getm_notAfter(certificate), days, 0, NULL) &&
                 X509_set_pubkey(certificate, identity->key) == 1;
    BN_free(serial);
    return begun;
}

static bool sign(const struct identity *authority, X509 *certificate)
{
    X509 *issuer = authority->certificate;
    return X509_set_issuer_name(certificate, X509_get_subject_name(issuer)) == 1 &&
           add_extension(certificate, issuer, NID_subject_key_identifier, "hash") &&
           (issuer == certificate ||
            add_extension(certificate, issuer, NID_authority_key_identifier, "keyid,issuer")) &&
           X509_sign(certificate, authority->key, EVP_sha256()) > 0;
}

static bool sign_leaf(const struct identity *authority, X509 *certificate, const char *uses)
{
    return add_extension(certificate, NULL, NID_basic_constraints, "critical,CA:FALSE") &&
           add_extension(certificate, NULL, NID_key_usage, "critical,digitalSignature") &&
           add_extension(certificate, NULL, NID_ext_key_usage, uses) &&
           sign(authority, certificate);
}

bool authority_create(struct identity *authority, int days)
{
    if (!begin(authority, days))
        return false;
    /* Two CAs are trusted side by side while one replaces the other, so their names differ. */
    X509 *certificate = authority->certificate;
    const unsigned char *serial = ASN1_STRING_get0_data(X509_get0_serialNumber(certificate));
    char name[32];
    snprintf(name, sizeof name, "Stillpoint CA %02x%02x%02x", serial[1], serial[2], serial[3]);
    return add_name(certificate, NID_commonName, name) &&
           add_extension(certificate, NULL, NID_basic_constraints, "critical,CA:TRUE,pathlen:0") &&
           add_extension(certificate, NULL, NID_key_usage, "critical,keyCertSign,cRLSign") &&
           sign(authority, certificate);
}

static bool is_address(const char *host)
{
    struct in6_addr address;
    return inet_pton(AF_INET, host, &address) == 1 || inet_pton(AF_INET6, host, &address) == 1;
}

bool authority_is_host(const char *host)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.";
    const char *name = strncmp(host, "*.", 2) == 0 ? host + 2 : host;
    size_t length = strlen(name);
    return is_address(host) ||
           (length > 0 && length <= HOST_NAME_BYTES && strspn(name, allowed) == length &&
            name[0] != '.' && name[length - 1] != '.' && !strstr(name, ".."));
}

bool authority_issue_server(const struct identity *authority, const char *const *hosts,
                            size_t count, int days, struct identity *server)
{
    struct text_buffer names = {0};
    for (size_t i = 0; i < count; i++)
        text_print(&names, "%s%s:%s", i ? "," : "", is_address(hosts[i]) ? "IP" : "DNS", hosts[i]);
    bool issued = begin(server, days) && !names.failed &&
                  add_name(server->certificate, NID_commonName, "Stillpoint server") &&
                  add_extension(server->certificate, NULL, NID_subject_alt_name, names.data) &&
                  sign_leaf(authority, server->certificate, "serverAuth");
    text_free(&names);
    return issued;
}

bool authority_issue_agent(const struct identity *authority, const char *application,
                           const char *process, int days, struct identity *agent)
{
    return begin(agent, days) &&
           add_name(agent->certificate, NID_organizationalUnitName, application) &&
           add_name(agent->certificate, NID_commonName, process) &&
           sign_leaf(authority, agent->certificate, "clientAuth,serverAuth");
}

bool identity_load(struct identity *identity, const char *certificate, const char *key,
                   struct text_buffer *error)
{
    *identity = (struct identity){0};
    char cause[TLS_ERROR_BYTES];
    SSL_CTX *context =
        tls_context_new(&(struct tls_files){.certificate = certificate, .key = key}, cause);
    if (!context) {
        text_print(error, "%s", cause);
        return false;
    }
    *identity =
        (struct identity){SSL_CTX_get0_certificate(context), SSL_CTX_get0_privatekey(context)};
    X509_up_ref(identity->certificate);
    EVP_PKEY_up_ref(identity->key);
    SSL_CTX_free(context);
    return true;
}

bool identity_names_host(const struct identity *identity, const char *host)
{
    if (is_address(host))
        return X509_check_ip_asc(identity->certificate, host, 0) == 1;
    return X509_check_host(identity->certificate, host, 0, X509_CHECK_FLAG_NEVER_CHECK_SUBJECT,
                           NULL) == 1;
}

bool identity_expired(const struct identity *identity)
{
    return X509_cmp_current_time(X509_get0_notAfter(identity->certificate)) <= 0;
}

bool identity_issued_by(const struct identity *identity, const struct identity *authority)
{
    return X509_verify(identity->certificate, authority->key) == 1;
}

void identity_free(struct identity *identity)
{
    X509_free(identity->certificate);
    EVP_PKEY_free(identity->key);
    *identity = (struct identity){0};
}

void identity_print(const struct identity *identity, unsigned parts, struct text_buffer *text)
{
    BIO *memory = BIO_new(BIO_s_secmem());
    bool printed = memory != NULL;
    if (printed && parts & IDENTITY_CERTIFICATE)
        printed = PEM_write_bio_X509(memory, identity->certificate) == 1;
    if (printed && parts & IDENTITY_KEY)
        printed = PEM_write_bio_PrivateKey(memory, identity->key, NULL, NULL, 0, NULL, NULL) == 1;
    char *bytes = NULL;
    long size = printed ? BIO_get_mem_data(memory, &bytes) : 0;
    if (size > 0)
        text_append(text, bytes, (size_t)size);
    else
        text->failed = true;
    BIO_free(memory);
}
