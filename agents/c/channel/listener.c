#include "agents/c/channel/listener.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>

#include "agents/c/channel/inbound.h"
#include "agents/c/descriptor.h"
#include "agents/c/dial.h"

enum { ACCEPTS_PER_TURN = 64, PAUSE_MS = 100 };

struct listener {
    struct channels *channels;
    int socket;
    bool paused; /* And that has been logged. */
    struct event event;
    SLIST_ENTRY(listener) entry;
};

static void on_event(evutil_socket_t socket, short what, void *context);

/* Waits for a connection, or sits out a pause. If it cannot, the next poll tries again. */
static void watch(struct listener *listener, bool pause)
{
    struct channels *channels = listener->channels;
    event_assign(&listener->event, agent_base(channels->agent), pause ? -1 : listener->socket,
                 pause ? 0 : EV_READ, on_event, listener);
    if (pause ? timer_start(&listener->event, PAUSE_MS) : event_add(&listener->event, NULL) == 0)
        return;
    SLIST_REMOVE(&channels->listeners, listener, listener, entry);
    pthread_mutex_lock(&channels->lock);
    SLIST_INSERT_HEAD(&channels->new_listeners, listener, entry);
    pthread_mutex_unlock(&channels->lock);
    agent_wake(channels->agent);
}

/* Returns NULL, or why it must pause: the socket would stay readable, and the loop would spin. */
static const char *accept_some(struct listener *listener)
{
    for (int turn = 0; turn < ACCEPTS_PER_TURN; turn++) {
        if (listener->channels->inbound_count >= LIMIT_CHANNEL_CONNECTIONS)
            return "there are too many connections";
        int socket = descriptor_accept(listener->socket);
        if (socket >= 0)
            inbound_start(listener->channels, socket);
        else if (errno == EAGAIN)
            break;
        else if (errno != EINTR && errno != ECONNABORTED)
            return "the process is out of descriptors or memory";
    }
    return NULL;
}

static void on_event(evutil_socket_t socket, short what, void *context)
{
    (void)socket;
    (void)what;
    struct listener *listener = context;
    const char *obstacle = accept_some(listener);
    if (obstacle && !listener->paused)
        agent_log(listener->channels->agent, "new channels must wait: %s", obstacle);
    listener->paused = obstacle != NULL;
    watch(listener, listener->paused);
}

static struct listener *take_new(struct channels *channels)
{
    pthread_mutex_lock(&channels->lock);
    struct listener *first = SLIST_FIRST(&channels->new_listeners);
    SLIST_INIT(&channels->new_listeners);
    pthread_mutex_unlock(&channels->lock);
    return first;
}

void listeners_start(struct channels *channels)
{
    for (struct listener *listener = take_new(channels), *next; listener; listener = next) {
        next = SLIST_NEXT(listener, entry);
        SLIST_INSERT_HEAD(&channels->listeners, listener, entry);
        watch(listener, false);
    }
}

static void free_all(struct listener *listener)
{
    for (struct listener *next; listener; listener = next) {
        next = SLIST_NEXT(listener, entry);
        if (event_initialized(&listener->event))
            event_del(&listener->event);
        descriptor_close(listener->socket);
        free(listener);
    }
}

void listeners_stop(struct channels *channels)
{
    free_all(take_new(channels));
    free_all(SLIST_FIRST(&channels->listeners));
    SLIST_INIT(&channels->listeners);
}

/* Returns a socket or an error code. */
static int bind_one(const struct addrinfo *candidate)
{
    int socket = descriptor_socket(candidate->ai_family);
    if (socket < 0)
        return STILL_ESYSTEM;
    /* A restarted process must get its port back at once. */
    int on = 1;
    if (setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        bind(socket, candidate->ai_addr, candidate->ai_addrlen) == 0 &&
        listen(socket, SOMAXCONN) == 0)
        return socket;
    int error = errno;
    descriptor_close(socket);
    if (error == EADDRINUSE)
        return STILL_EADDRINUSE;
    return error == EADDRNOTAVAIL ? STILL_EADDRESS : STILL_ESYSTEM;
}

static int bind_address(const char *text)
{
    struct address address;
    if (!text || !address_parse(text, &address))
        return STILL_EADDRESS;
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *candidates;
    int error = getaddrinfo(address.host, address.port, &hints, &candidates);
    if (error != 0)
        return error == EAI_MEMORY ? STILL_ENOMEM : STILL_EADDRESS;
    /* Another address of a host whose port is taken would split its senders between two owners. */
    int result = STILL_EADDRESS;
    for (const struct addrinfo *next = candidates; next && result < 0 && result != STILL_EADDRINUSE;
         next = next->ai_next)
        result = bind_one(next);
    freeaddrinfo(candidates);
    return result;
}

static bool describe(int socket, char text[STILL_ADDRESS_SIZE])
{
    struct sockaddr_storage address = {0};
    socklen_t size = sizeof address;
    char host[64];
    char port[6];
    if (getsockname(socket, (struct sockaddr *)&address, &size) != 0 ||
        getnameinfo((struct sockaddr *)&address, size, host, sizeof host, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
        return false;
    snprintf(text, STILL_ADDRESS_SIZE, address.ss_family == AF_INET6 ? "[%s]:%s" : "%s:%s", host,
             port);
    return true;
}

static int hand_to_loop(struct channels *channels, int socket)
{
    struct listener *listener = calloc(1, sizeof *listener);
    if (!listener)
        return STILL_ENOMEM;
    listener->channels = channels;
    listener->socket = socket;
    pthread_mutex_lock(&channels->lock);
    bool open = !channels->closed;
    if (open)
        SLIST_INSERT_HEAD(&channels->new_listeners, listener, entry);
    pthread_mutex_unlock(&channels->lock);
    if (!open) {
        free(listener);
        return STILL_ECLOSED;
    }
    agent_wake(channels->agent);
    return 0;
}

int still_listen(still_agent *agent, const char *address, char bound[STILL_ADDRESS_SIZE])
{
    struct channels *channels = channels_of(agent);
    if (!channels)
        return STILL_ECLOSED;
    int socket = bind_address(address);
    if (socket < 0)
        return socket;
    char text[STILL_ADDRESS_SIZE];
    int status = describe(socket, text) ? hand_to_loop(channels, socket) : STILL_ESYSTEM;
    if (status != 0)
        descriptor_close(socket);
    else if (bound)
        memcpy(bound, text, strlen(text) + 1);
    return status;
}
