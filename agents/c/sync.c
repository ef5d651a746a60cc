#include "agents/c/sync.h"

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { SPINS = 64, NAP_NS = 20 * 1000 };

uint64_t now_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return ((uint64_t)now.tv_sec + 1) * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

/* The host's errno is its own. */
static void futex(_Atomic uint32_t *word, int operation, uint32_t value,
                  const struct timespec *timeout)
{
    int saved = errno;
    syscall(SYS_futex, word, operation, value, timeout, NULL, 0);
    errno = saved;
}

bool beacon_wait(struct beacon *beacon, uint32_t seen, uint64_t deadline_ms)
{
    uint64_t now = now_ms();
    if (now >= deadline_ms)
        return false;
    uint64_t left = deadline_ms - now;
    struct timespec timeout = {(time_t)(left / 1000), (long)(left % 1000) * 1000000};
    beacon->sleepers++;
    futex(&beacon->value, FUTEX_WAIT_PRIVATE, seen, deadline_ms == NEVER ? NULL : &timeout);
    beacon->sleepers--;
    return true;
}

void beacon_wake(struct beacon *beacon)
{
    if (beacon->sleepers > 0)
        futex(&beacon->value, FUTEX_WAKE_PRIVATE, INT_MAX, NULL);
}

void back_off(unsigned attempt)
{
    if (attempt >= SPINS) {
        _Atomic uint32_t nothing = 0;
        futex(&nothing, FUTEX_WAIT_PRIVATE, 0, &(struct timespec){.tv_nsec = NAP_NS});
        return;
    }
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}
