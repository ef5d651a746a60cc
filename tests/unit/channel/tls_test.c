/* Managed channels under TLS, and the loading of credentials. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include "agents/wire/frame.h"
#include "tests/unit/channel/proxy.h"

enum { PATH_BYTES = 64, FILES = 16 };

struct authority {
    EVP_PKEY *key;
    X509 *certificate;
    const char *path;
};

struct files {
    char paths[FILES][PATH_BYTES];
    size_t count;
    struct authority ours;
    struct authority theirs;
};

static FILE *new_file(struct files *files, const char **path)
{
    if (!files || files->count == FILES)
        abort();
    char *name = files->paths[files->count++];
    snprintf(name, PATH_BYTES, "/tmp/stillpoint-tls-XXXXXX");
    *path = name;
    return fdopen(mkstemp(name), "w");
}

/* Without an issuer, makes a CA. The file gets the certificate and then its key. */
static struct authority issue(struct files *files, const struct authority *issuer,
                              const char *application, const char *name)
{
    struct authority made = {EVP_EC_gen("P-256"), X509_new(), NULL};
    X509 *certificate = made.certificate;
    X509_NAME *subject = X509_get_subject_name(certificate);
    X509_NAME_add_entry_by_txt(subject, "OU", MBSTRING_UTF8, (const void *)application, -1, -1, 0);
    X509_NAME_add_entry_by_txt(subject, "CN", MBSTRING_UTF8, (const void *)name, -1, -1, 0);
    X509_set_issuer_name(certificate,
                         issuer ? X509_get_subject_name(issuer->certificate) : subject);
    X509_gmtime_adj(X509_getm_notBefore(certificate), -3600);
    X509_gmtime_adj(X509_getm_notAfter(certificate), 3600);
    X509_set_pubkey(certificate, made.key);
    assert_true(X509_sign(certificate, issuer ? issuer->key : made.key, EVP_sha256()) > 0);
    FILE *file = new_file(files, &made.path);
    PEM_write_X509(file, certificate);
    PEM_write_PrivateKey(file, made.key, NULL, NULL, 0, NULL, NULL);
    fclose(file);
    return made;
}

static void discard(struct authority *authority)
{
    X509_free(authority->certificate);
    EVP_PKEY_free(authority->key);
}

static int set_up(void **state)
{
    struct files *files = *state = calloc(1, sizeof *files);
    files->ours = issue(files, NULL, "ca", "ours");
    files->theirs = issue(files, NULL, "ca", "theirs");
    return 0;
}

static int tear_down(void **state)
{
    struct files *files = *state;
    for (size_t i = 0; i < files->count; i++)
        unlink(files->paths[i]);
    discard(&files->ours);
    discard(&files->theirs);
    free(files);
    return 0;
}

static struct node *open_as(struct files *files, const char *name, const struct authority *issuer,
                            const char *application, const char *certified)
{
    struct authority own = issue(files, issuer, application, certified);
    discard(&own);
    return node_open_with(name, (still_options){.ca = files->ours.path, .certificate = own.path});
}

static void a_secure_channel_resumes_without_loss_and_carries_large_messages(void **state)
{
    enum { COUNT = 3000, LARGE = 3 * 1024 * 1024 };
    struct files *files = *state;
    struct node *paris = open_as(files, "paris", &files->ours, "test", "paris");
    struct node *rome = open_as(files, "rome", &files->ours, "test", "*");
    struct proxy proxy = {.most_bytes = 30000};
    proxy_start(&proxy, rome->address);
    still_channel *channel;
    assert_ok(still_channel_open(paris->agent, "rome", proxy.address, NULL, &channel));
    send_numbers(channel, 0, COUNT);
    expect_numbers(rome, 0, COUNT);
    assert_true(proxy.connections > 1);

    char *large = calloc(1, LARGE + 1);
    memset(large, 'x', LARGE);
    send_text(node_channel(rome, paris, NULL), NULL, large);
    expect_text(paris, "rome", NULL, large);
    free(large);
    node_free(paris);
    node_free(rome);
    proxy_stop(&proxy);
}

/* Frees both. */
static void expect_refusal(struct node *from, struct node *to, struct node *logger,
                           const char *text)
{
    send_text(node_channel(from, to, NULL), NULL, "secret");
    node_await_log(logger, text);
    still_message message = {0};
    assert_int_equal(
        still_receive(to->agent, &(still_receive_options){.nonblocking = true}, &message),
        STILL_EAGAIN);
    still_message_free(&message);
    node_free(to);
    node_free(from);
}

static void a_receiver_must_prove_its_name(void **state)
{
    struct files *files = *state;
    struct node *paris = open_as(files, "paris", &files->ours, "test", "paris");
    expect_refusal(paris, open_as(files, "rome", &files->ours, "test", "oslo"), paris,
                   "its certificate is not for that process");
}

static void a_sender_must_prove_its_application(void **state)
{
    struct files *files = *state;
    struct node *paris = open_as(files, "paris", &files->ours, "other", "*");
    expect_refusal(paris, open_as(files, "rome", &files->ours, "test", "rome"), paris,
                   "the sender's certificate is not for that process");
}

static void a_sender_from_another_authority_is_refused(void **state)
{
    struct files *files = *state;
    struct node *rome = open_as(files, "rome", &files->ours, "test", "rome");
    expect_refusal(open_as(files, "paris", &files->theirs, "test", "paris"), rome, rome,
                   "unable to get local issuer certificate");
}

static void a_sender_without_a_certificate_is_warned_and_refused(void **state)
{
    struct files *files = *state;
    struct node *paris = node_open_with("paris", (still_options){.ca = files->ours.path});
    struct node *rome = open_as(files, "rome", &files->ours, "test", "rome");
    node_channel(paris, rome, NULL);
    node_await_log(paris, "are not encrypted");
    expect_refusal(paris, rome, rome, "cut off a channel from an unknown sender");
}

static void copy_message(const char *message, void *context)
{
    snprintf(context, 512, "%s", message);
}

static void unusable_credentials_are_refused_by_name(void **state)
{
    struct files *files = *state;
    char message[512];
    still_agent *agent;
    still_options options = {
        .server = "127.0.0.1:0", .log = copy_message, .context = message, .ca = "/no/such/ca.pem"};
    assert_int_equal(still_agent_open(&agent, &options), STILL_ECREDENTIALS);
    assert_non_null(strstr(message, "/no/such/ca.pem"));
    assert_non_null(strstr(message, "No such file"));
    options.ca = options.certificate = files->ours.path;
    options.key = files->theirs.path;
    assert_int_equal(still_agent_open(&agent, &options), STILL_ECREDENTIALS);
    assert_non_null(strstr(message, files->theirs.path));
    options.ca = NULL;
    assert_int_equal(still_agent_open(&agent, &options), STILL_ECREDENTIALS);
    assert_non_null(strstr(message, "STILLPOINT_CA"));
}

static void a_token_file_reads_the_same_however_it_was_saved(void **state)
{
    const struct wire_span saved[] = {wire_span_of("s3cret"),
                                      wire_span_of("\xef\xbb\xbfs3cret\r\n"),
                                      {(const uint8_t *)"\xff\xfes\0003\0c\0r\0e\0t\0\r\0\n", 18}};
    for (size_t i = 0; i < sizeof saved / sizeof saved[0]; i++) {
        const char *path;
        FILE *file = new_file(*state, &path);
        fwrite(saved[i].bytes, 1, saved[i].size, file);
        fclose(file);
        setenv("STILLPOINT_TOKEN_FILE", path, 1);
        struct node *node = node_open("paris");
        int socket = socket_accept(node->server);
        struct wire_reader fields = socket_expect(socket, WIRE_HELLO);
        struct wire_hello hello;
        assert_true(wire_read_hello(&fields, &hello));
        assert_true(wire_span_equal(hello.token, saved[0]));
        close(socket);
        node_free(node);
    }
    unsetenv("STILLPOINT_TOKEN_FILE");
}

#define TLS_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TLS_TEST(a_secure_channel_resumes_without_loss_and_carries_large_messages),
        TLS_TEST(a_receiver_must_prove_its_name),
        TLS_TEST(a_sender_must_prove_its_application),
        TLS_TEST(a_sender_from_another_authority_is_refused),
        TLS_TEST(a_sender_without_a_certificate_is_warned_and_refused),
        TLS_TEST(unusable_credentials_are_refused_by_name),
        TLS_TEST(a_token_file_reads_the_same_however_it_was_saved),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
