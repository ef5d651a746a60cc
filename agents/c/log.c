#include "agents/c/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

#include "agents/c/state.h"

enum { MESSAGE_BYTES = 2048 };

/* Names and reasons come from other processes, and must not drive the host's terminal. */
static void disarm(char *message)
{
    for (unsigned char *byte = (unsigned char *)message; *byte != '\0'; byte++) {
        if (byte[0] == 0xc2 && byte[1] >= 0x80 && byte[1] < 0xa0)
            byte[0] = byte[1] = '?';
        else if (*byte < ' ' || *byte == 0x7f)
            *byte = '?';
    }
}

__attribute__((format(printf, 3, 0))) static void emit(still_agent *agent, bool always,
                                                       const char *format, va_list arguments)
{
    const struct settings *settings = &agent->settings;
    if (!settings->log && !settings->verbose && !always)
        return;
    char message[MESSAGE_BYTES];
    vsnprintf(message, sizeof message, format, arguments);
    disarm(message);
    /* Not through stderr, whose lock a deadlocked thread may hold. */
    if (settings->log)
        settings->log(message, settings->context);
    else
        dprintf(STDERR_FILENO, "stillpoint: %s\n", message);
}

void agent_log(still_agent *agent, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    emit(agent, false, format, arguments);
    va_end(arguments);
}

void agent_complain(still_agent *agent, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    emit(agent, true, format, arguments);
    va_end(arguments);
}
