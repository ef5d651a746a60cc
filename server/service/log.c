#include "server/service/log.h"

#include <limits.h>
#include <poll.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "server/json/unicode.h"
#include "server/service/clock.h"

enum { THROTTLE_LINES = 100, THROTTLE_SECONDS = 10 };

static atomic_ulong lines_lost;

/* A pipe that is writable takes PIPE_BUF bytes at once and whole. */
static bool put_line(enum log_level level, const char *message)
{
    static const char *const names[] = {"info", "warning", "error"};
    int64_t now_ms = clock_wall_ms();
    time_t seconds = (time_t)(now_ms / 1000);
    struct tm parts;
    char line[PIPE_BUF];
    size_t length = strftime(line, sizeof line, "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &parts));
    length += (size_t)snprintf(line + length, sizeof line - length, ".%03dZ %s ",
                               (int)(now_ms % 1000), names[level]);
    length += strlen(terminal_copy(line + length, sizeof line - length, message));
    line[length++] = '\n';
    struct pollfd output = {.fd = STDERR_FILENO, .events = POLLOUT};
    return poll(&output, 1, 0) == 1 && write(STDERR_FILENO, line, length) > 0;
}

void log_write(enum log_level level, const char *format, ...)
{
    char message[2 * PIPE_BUF];
    unsigned long lost = atomic_exchange(&lines_lost, 0);
    if (lost) {
        snprintf(message, sizeof message, "%lu lines of this log were not read in time", lost);
        if (!put_line(LOG_LEVEL_WARNING, message))
            lines_lost += lost;
    }
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (!put_line(level, message))
        lines_lost++;
}

bool log_allowed(struct log_throttle *throttle, const char *what)
{
    uint64_t now_us = clock_steady_us();
    if (now_us - throttle->since_us >= THROTTLE_SECONDS * UINT64_C(1000000))
        *throttle = (struct log_throttle){.since_us = now_us};
    if (throttle->count == THROTTLE_LINES)
        log_warning("%s: too many lines; leaving them out for up to %d s", what, THROTTLE_SECONDS);
    return throttle->count++ < THROTTLE_LINES;
}
