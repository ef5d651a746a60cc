#include "agents/c/descriptor.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* Held from the making of a socket until it is noted, so that no fork falls between. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static bool *ours; /* By descriptor. */
static size_t capacity;
static size_t count;

/* Unlocks. */
static int note(int descriptor)
{
    if (descriptor >= 0 && (size_t)descriptor >= capacity) {
        size_t larger = (size_t)descriptor * 2 + 16;
        bool *grown = realloc(ours, larger);
        if (grown) {
            memset(grown + capacity, 0, larger - capacity);
            ours = grown;
            capacity = larger;
        } else {
            close(descriptor);
            descriptor = -1;
            errno = ENOMEM;
        }
    }
    if (descriptor >= 0) {
        ours[descriptor] = true;
        count++;
    }
    pthread_mutex_unlock(&lock);
    return descriptor;
}

int descriptor_socket(int family)
{
    pthread_mutex_lock(&lock);
    return note(socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
}

int descriptor_accept(int listener)
{
    pthread_mutex_lock(&lock);
    return note(accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC));
}

static void close_noted(size_t descriptor)
{
    if (descriptor >= capacity || !ours[descriptor])
        return;
    ours[descriptor] = false;
    close((int)descriptor);
    if (--count == 0) {
        free(ours);
        ours = NULL;
        capacity = 0;
    }
}

void descriptor_close(int descriptor)
{
    pthread_mutex_lock(&lock);
    close_noted((size_t)descriptor);
    pthread_mutex_unlock(&lock);
}

void descriptors_before_fork(void)
{
    pthread_mutex_lock(&lock);
}

void descriptors_after_fork(bool child)
{
    for (size_t descriptor = 0; child && descriptor < capacity; descriptor++)
        close_noted(descriptor);
    pthread_mutex_unlock(&lock);
}
