#include "tests/unit/channel/proxy.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum { POLL_MS = 2 };

static void relay(struct proxy *proxy, const char *target, int near, int far)
{
    size_t left = SIZE_MAX;
    if (proxy->most_bytes > 0)
        left = 1 + (size_t)rand_r(&proxy->seed) % proxy->most_bytes;
    struct pollfd ends[] = {{.fd = near, .events = POLLIN}, {.fd = far, .events = POLLIN}};
    while (left > 0 && poll(ends, 2, POLL_MS) >= 0 && proxy->target == target) {
        for (int end = 0; end < 2 && left > 0; end++) {
            if (!ends[end].revents)
                continue;
            char bytes[4096];
            ssize_t size = recv(ends[end].fd, bytes, left < sizeof bytes ? left : sizeof bytes, 0);
            if (size <= 0 || send(ends[1 - end].fd, bytes, (size_t)size, MSG_NOSIGNAL) != size)
                return;
            left -= (size_t)size;
        }
    }
}

static void *run(void *argument)
{
    struct proxy *proxy = argument;
    while (!proxy->stopping) {
        if (poll(&(struct pollfd){.fd = proxy->listener, .events = POLLIN}, 1, POLL_MS) != 1)
            continue;
        int near = accept(proxy->listener, NULL, NULL);
        const char *target = proxy->target;
        int far = target ? socket_connect(target) : -1;
        proxy->connections++;
        if (far >= 0) {
            relay(proxy, target, near, far);
            close(far);
        }
        close(near);
    }
    return NULL;
}

void proxy_start(struct proxy *proxy, const char *target)
{
    proxy->target = target;
    proxy->listener = socket_listen(proxy->address);
    assert_ok(pthread_create(&proxy->thread, NULL, run, proxy));
}

void proxy_redirect(struct proxy *proxy, const char *target)
{
    proxy->target = target;
}

void proxy_stop(struct proxy *proxy)
{
    proxy->target = NULL;
    proxy->stopping = true;
    assert_ok(pthread_join(proxy->thread, NULL));
    close(proxy->listener);
}
