/* The one-line forms of holding and waiting. */
#include <stillpoint/agent.h>

static int wait_for(still_agent *agent, const still_resource *resource, const char *where)
{
    return still_wait_at(agent, &(still_wait_set){.resources = resource, .count = 1}, where);
}

int still_lock_wait_at(still_agent *agent, const char *lock, const char *where)
{
    return wait_for(agent, &(still_resource){.type = STILL_LOCK, .name = lock}, where);
}

int still_lock_hold_at(still_agent *agent, const char *lock, const char *where)
{
    return still_hold_at(agent, &(still_resource){.type = STILL_LOCK, .name = lock}, where);
}

int still_lock_release(still_agent *agent, const char *lock)
{
    return still_release(agent, &(still_resource){.type = STILL_LOCK, .name = lock});
}

int still_pool_wait_at(still_agent *agent, const char *pool, uint64_t size, const char *where)
{
    return wait_for(agent, &(still_resource){.type = STILL_POOL, .name = pool, .size = size},
                    where);
}

int still_pool_hold_at(still_agent *agent, const char *pool, const char *where)
{
    return still_hold_at(agent, &(still_resource){.type = STILL_POOL, .name = pool}, where);
}

int still_pool_release(still_agent *agent, const char *pool)
{
    return still_release(agent, &(still_resource){.type = STILL_POOL, .name = pool});
}

int still_message_wait_at(still_agent *agent, const char *from, const char *kind, const char *where)
{
    return wait_for(agent, &(still_resource){.type = STILL_MESSAGE, .name = from, .kind = kind},
                    where);
}
