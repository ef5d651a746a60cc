#include "server/http/routes.h"
#include "server/web/files.h"

/* Trusted Types make the browser refuse to parse any string as markup. */
static const char policy[] =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'";

static void send_file(struct exchange *exchange, const struct web_file *file)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(exchange->request);
    evhttp_add_header(headers, "Content-Type", file->type);
    evhttp_add_header(headers, "Content-Security-Policy", policy);
    evhttp_add_header(headers, "Referrer-Policy", "same-origin");
    text_append(&exchange->body.text, (const char *)file->bytes, file->size);
    exchange_reply(exchange, HTTP_OK);
}

bool web_serve(struct exchange *exchange, const char *path)
{
    const struct web_file *file = web_files;
    while (file->path && strcmp(file->path, path) != 0)
        file++;
    if (!file->path)
        return false;
    if (evhttp_request_get_command(exchange->request) & (EVHTTP_REQ_GET | EVHTTP_REQ_HEAD)) {
        send_file(exchange, file);
    } else {
        evhttp_add_header(evhttp_request_get_output_headers(exchange->request), "Allow",
                          "GET, HEAD");
        exchange_fail(exchange, HTTP_BADMETHOD, "this path takes only GET, HEAD");
    }
    return true;
}
