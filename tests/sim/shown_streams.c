#include "tests/sim/shown_streams.h"

#include "tests/sim/world.h"

static uint32_t streams[2 * ROUTES];
static size_t count;

void shown_streams_add(uint32_t stream)
{
    if (count < 2 * ROUTES)
        streams[count++] = stream;
}

const uint32_t *shown_streams_take(void)
{

    count = 0;
    return streams;
}
