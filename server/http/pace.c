#include "server/http/pace.h"

#include <string.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#include "server/http/limits.h"

#define SECOND_NS UINT64_C(1000000000)

bool pace_admit(struct pace *pace, const char *address, uint64_t rate, uint64_t now_us)
{
    uint64_t *busy_until_ns = &pace->busy_until_ns[XXH32(address, strlen(address), 0) % PACE_SLOTS];
    uint64_t now_ns = now_us * 1000;
    uint64_t ahead_ns = (*busy_until_ns > now_ns ? *busy_until_ns - now_ns : 0) + SECOND_NS / rate;
    if (ahead_ns > LIMIT_HTTP_BURST_SECONDS * SECOND_NS)
        return false;
    *busy_until_ns = now_ns + ahead_ns;
    return true;
}
