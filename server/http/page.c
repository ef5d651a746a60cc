#include <inttypes.h>

#include "server/http/forward.h"
#include "server/http/limits.h"

enum { USUAL_PAGE_ITEMS = 100 };

bool page_begin(struct exchange *exchange, uint64_t *after)
{
    exchange->page.limit = USUAL_PAGE_ITEMS;
    page_restart(exchange);
    return exchange_number(exchange, "limit", exchange_parameter(exchange, "limit"), 1,
                           LIMIT_PAGE_ITEMS, &exchange->page.limit) &&
           (!after || exchange_number(exchange, "after", exchange_parameter(exchange, "after"), 0,
                                      STORE_LAST - 1, after));
}

bool page_admit(struct exchange *exchange, uint64_t cursor)
{
    struct page *page = &exchange->page;
    if (page->count == page->limit || exchange->body.text.length > LIMIT_PAGE_BYTES) {
        page->more = true;
        return false;
    }
    page->count++;
    page->cursor = cursor;
    return true;
}

bool page_admit_name(struct exchange *exchange, const char *cursor)
{
    if (!page_admit(exchange, 0))
        return false;
    exchange->page.name_cursor = cursor;
    return true;
}

void page_restart(struct exchange *exchange)
{
    text_free(&exchange->body.text);
    exchange->body = (struct json_writer){0};
    exchange->page = (struct page){.limit = exchange->page.limit};
    json_begin_object(&exchange->body, NULL);
    json_begin_array(&exchange->body, "items");
}

void page_end(struct exchange *exchange)
{
    const struct page *page = &exchange->page;
    char number[24];
    snprintf(number, sizeof number, "%" PRIu64, page->cursor);
    const char *cursor = page->name_cursor ? page->name_cursor : number;
    json_end_array(&exchange->body);
    json_write_text(&exchange->body, "next", page->more ? cursor : NULL);
    json_end_object(&exchange->body);
}

void page_reply(struct exchange *exchange)
{
    page_end(exchange);
    if (exchange->merge)
        merge_pages(exchange);
    exchange_reply(exchange, HTTP_OK);
}

void page_reply_read(struct reading *reading, const char *error)
{
    if (error)
        exchange_fail_reading((struct exchange *)reading, error);
    else
        page_reply((struct exchange *)reading);
}
