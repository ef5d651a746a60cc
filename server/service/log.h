/* The server's log: one line an entry on standard error, safe for a terminal whatever the arguments
 * hold. Any thread may write. If the reader falls behind, lines are counted rather than waited for.
 */
#ifndef SERVER_SERVICE_LOG_H
#define SERVER_SERVICE_LOG_H

#include <stdbool.h>
#include <stdint.h>

enum log_level { LOG_LEVEL_INFO, LOG_LEVEL_WARNING, LOG_LEVEL_ERROR };

void log_write(enum log_level level, const char *format, ...) __attribute__((format(printf, 2, 3)));

#define log_info(...) log_write(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_warning(...) log_write(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_error(...) log_write(LOG_LEVEL_ERROR, __VA_ARGS__)

/* For lines that peers can cause at will. Zeroed, it is ready. */
struct log_throttle {
    uint64_t since_us;
    uint64_t count;
};

/* Whether one more may be written. The first that may not says so in the log, naming `what`. */
bool log_allowed(struct log_throttle *throttle, const char *what);

#endif
