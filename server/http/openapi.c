/* Serves openapi.json, which the build turns into the bytes below. */
#include "server/http/routes.h"

static const unsigned char document[] = {
#include "openapi.inc"
};

void route_openapi(struct exchange *exchange)
{
    text_append(&exchange->body.text, document, sizeof document);
    exchange_reply(exchange, HTTP_OK);
}
