#include "server/plugin/plugin.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "server/config/units.h"
#include "server/json/unicode.h"
#include "server/plugin/answer.h"
#include "server/plugin/child.h"
#include "server/plugin/launcher.h"
#include "server/service/clock.h"
#include "server/snapshot/document.h"

struct plugin {
    struct child_command command;
    struct text_buffer files; /* Changes when the code on disk does. */
    uint64_t timeout_ms;
    enum config_alarm alarm;
    bool own_alarm;
    still_detector table;

    enum plugin_pace pace;
    uint64_t snapshots;
    uint64_t back_off_ms;
    uint64_t retry_ms;

    struct child child;
    bool asking;
    size_t written;
    struct text_buffer greeting;
    struct text_buffer line;
    struct json_document *answer;
    struct text_buffer failure;
};

/* A trial start has no line, and ends at the greeting. */
struct question {
    struct text_buffer line;
    uint64_t epoch;
    uint64_t asked_ms;
};

static uint64_t back_off_clock(const struct plugin *plugin)
{
    return plugin->pace == PLUGIN_LIVE ? clock_steady_ms()
                                       : plugin->snapshots * PLUGIN_FIRST_BACK_OFF_MS;
}

static void add_tail(struct plugin *plugin)
{
    const struct child *child = &plugin->child;
    size_t length = child->tail_length;
    while (length > 0 && strchr("\r\n ", child->tail[length - 1]))
        length--;
    if (length == 0)
        return;
    text_print(&plugin->failure, "; its standard error ends: ");
    terminal_append(&plugin->failure, child->tail, length);
}

__attribute__((format(printf, 2, 3))) static void fail(struct plugin *plugin, const char *format,
                                                       ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_clear(&plugin->failure);
    text_vprint(&plugin->failure, format, arguments);
    va_end(arguments);
    child_stop(&plugin->child, 0);
    add_tail(plugin);
    plugin->asking = false;
    plugin->back_off_ms *= 2;
    if (plugin->back_off_ms < PLUGIN_FIRST_BACK_OFF_MS)
        plugin->back_off_ms = PLUGIN_FIRST_BACK_OFF_MS;
    if (plugin->back_off_ms > PLUGIN_LONGEST_BACK_OFF_MS)
        plugin->back_off_ms = PLUGIN_LONGEST_BACK_OFF_MS;
    plugin->retry_ms = back_off_clock(plugin) + plugin->back_off_ms;
}

static void fail_by_ending(struct plugin *plugin)
{
    int status = child_stop(&plugin->child, PLUGIN_DYING_MS);
    if (status == -1)
        fail(plugin, "it closed its output without an answer");
    else if (WIFSIGNALED(status))
        fail(plugin, "it crashed with signal %d (%s)", WTERMSIG(status),
             strsignal(WTERMSIG(status)));
    else
        fail(plugin, "it exited with status %d", WEXITSTATUS(status));
}

static void fail_by_time(struct plugin *plugin)
{
    bool started = plugin->child.pipes[CHILD_GREETING] < 0;
    /* The next try may cost as much again, so the others are given a rest that is in proportion. */
    if (plugin->pace == PLUGIN_LIVE && plugin->back_off_ms < 2 * plugin->timeout_ms)
        plugin->back_off_ms = 2 * plugin->timeout_ms;
    fail(plugin, "it did not %s within %s", started ? "answer" : "start",
         units_format(UNITS_DURATION, plugin->timeout_ms).text);
}

static void begin(struct plugin *plugin)
{
    text_clear(&plugin->line);
    plugin->written = 0;
    plugin->asking = true;
    if (plugin->child.pid) {
        if (child_read(&plugin->child, CHILD_OUTPUT, &plugin->line))
            fail(plugin, "it answered more than one line for a snapshot");
        return;
    }
    text_clear(&plugin->greeting);
    int error = child_start(&plugin->child, &plugin->command);
    if (error)
        fail(plugin, "it cannot be started: %s", strerror(error));
}

static void read_greeting(struct plugin *plugin, const struct question *question)
{
    child_read(&plugin->child, CHILD_GREETING, &plugin->greeting);
    if (plugin->child.pipes[CHILD_GREETING] >= 0 && plugin->greeting.length < PLUGIN_ANSWER_BYTES)
        return;
    if (plugin->greeting.length == 0) {
        fail_by_ending(plugin);
    } else if (plugin->greeting.length > 1) {
        fail(plugin, "%.1000s", plugin->greeting.data + 1);
    } else {
        plugin->own_alarm = plugin->greeting.data[0] == LAUNCHER_ALARM;
        plugin->asking = question->line.length > 0;
    }
}

static void write_question(struct plugin *plugin, const struct question *question)
{
    ssize_t length = write(plugin->child.pipes[CHILD_INPUT], question->line.data + plugin->written,
                           question->line.length - plugin->written);
    if (length >= 0)
        plugin->written += (size_t)length;
    else if (errno != EAGAIN && errno != EINTR)
        child_close(&plugin->child, CHILD_INPUT);
}

static void read_answer(struct plugin *plugin, const struct question *question)
{
    struct text_buffer *line = &plugin->line;
    size_t before = line->length;
    child_read(&plugin->child, CHILD_OUTPUT, line);
    const char *end = memchr(text_string(line) + before, '\n', line->length - before);
    struct json_error error;
    if (line->failed || line->length > PLUGIN_ANSWER_BYTES) {
        fail(plugin, "its answer is longer than %s",
             units_format(UNITS_SIZE, PLUGIN_ANSWER_BYTES).text);
    } else if (!end) {
        if (plugin->child.pipes[CHILD_OUTPUT] < 0)
            fail_by_ending(plugin);
    } else if (end + 1 != line->data + line->length) {
        fail(plugin, "it answered more than one line for a snapshot");
    } else if (plugin->written < question->line.length) {
        fail(plugin, "it answered before it had read the snapshot");
    } else if (!(plugin->answer = answer_read(line, question->epoch, &error))) {
        fail(plugin, "it answered nonsense: %s", error.message);
    } else {
        plugin->asking = false;
        plugin->back_off_ms /= 2;
    }
}

static void watch(const struct plugin *plugin, const struct question *question,
                  struct pollfd watched[CHILD_PIPES])
{
    const int *pipes = plugin->child.pipes;
    bool greeted = pipes[CHILD_GREETING] < 0;
    const bool wanted[CHILD_PIPES] = {greeted && plugin->written < question->line.length, greeted,
                                      true, true};
    for (size_t i = 0; i < CHILD_PIPES; i++)
        watched[i] = (struct pollfd){.fd = plugin->asking && wanted[i] ? pipes[i] : -1,
                                     .events = i == CHILD_INPUT ? POLLOUT : POLLIN};
}

static void advance(struct plugin *plugin, const struct question *question,
                    const struct pollfd watched[CHILD_PIPES], uint64_t waited_ms)
{
    if (watched[CHILD_ERRORS].revents)
        child_read(&plugin->child, CHILD_ERRORS, NULL);
    if (watched[CHILD_INPUT].revents)
        write_question(plugin, question);
    if (watched[CHILD_GREETING].revents)
        read_greeting(plugin, question);
    else if (watched[CHILD_OUTPUT].revents || plugin->child.pipes[CHILD_OUTPUT] < 0)
        read_answer(plugin, question);
    if (plugin->asking && waited_ms >= plugin->timeout_ms)
        fail_by_time(plugin);
}

static void converse(struct plugin *const *plugins, size_t count, const struct question *question)
{
    struct pollfd watched[CONFIG_MOST_PLUGINS * CHILD_PIPES];
    for (uint64_t waited_ms = 0;;) {
        uint64_t limit_ms = UINT64_MAX;
        for (size_t i = 0; i < count; i++) {
            watch(plugins[i], question, watched + i * CHILD_PIPES);
            if (plugins[i]->asking && plugins[i]->timeout_ms < limit_ms)
                limit_ms = plugins[i]->timeout_ms;
        }
        if (limit_ms == UINT64_MAX)
            return;
        poll(watched, count * CHILD_PIPES, (int)(limit_ms - waited_ms));
        waited_ms = clock_steady_ms() - question->asked_ms;
        for (size_t i = 0; i < count; i++)
            if (plugins[i]->asking)
                advance(plugins[i], question, watched + i * CHILD_PIPES, waited_ms);
    }
}

static void settle_alarm(struct plugin *plugin)
{
    plugin->table.alarm =
        plugin->alarm == CONFIG_ALARM_OWN ? plugin->own_alarm : plugin->alarm == CONFIG_ALARM_YES;
}

void plugins_ask(struct plugin *const *plugins, size_t count, const still_snapshot *snapshot)
{
    struct json_writer writer = {0};
    for (size_t i = 0; i < count; i++) {
        struct plugin *plugin = plugins[i];
        json_free(plugin->answer);
        plugin->answer = NULL;
        plugin->snapshots++;
        if (snapshot->untrusted || back_off_clock(plugin) < plugin->retry_ms)
            continue;
        if (writer.text.length == 0) {
            snapshot_write(&writer, NULL, snapshot);
            json_end_line(&writer);
        }
        if (writer.text.failed)
            fail(plugin, "there is no memory for its copy of the snapshot");
        else
            begin(plugin);
    }
    converse(plugins, count, &(struct question){writer.text, snapshot->epoch, clock_steady_ms()});
    text_free(&writer.text);
    for (size_t i = 0; i < count; i++)
        settle_alarm(plugins[i]);
}

static still_verdict repeat(void *state, const still_snapshot *snapshot, still_result *result)
{
    (void)snapshot;
    struct plugin *plugin = state;
    if (plugin->answer)
        return answer_replay(plugin->answer, result);
    result->reason(result, "the plugin failed: %s", text_string(&plugin->failure));
    return STILL_UNKNOWN;
}

struct judge_detector plugin_detector(struct plugin *plugin, const char *name)
{
    return (struct judge_detector){&plugin->table, plugin, name};
}

/* The library or the program, and the next word, which is an interpreter's script. */
static void note_files(struct plugin *plugin)
{
    char **words = plugin->command.arguments + LAUNCHER_WORDS;
    for (size_t i = 0; i < 2 && words[i]; i++) {
        struct text_buffer path = {0};
        struct stat file;
        if (words[i][0] != '/')
            text_print(&path, "%s/", plugin->command.arguments[LAUNCHER_FOLDER]);
        text_print(&path, "%s", words[i]);
        if (stat(text_string(&path), &file) == 0 && S_ISREG(file.st_mode))
            text_print(&plugin->files, "%ju %jd %jd.%ld;", (uintmax_t)file.st_ino,
                       (intmax_t)file.st_size, (intmax_t)file.st_mtim.tv_sec, file.st_mtim.tv_nsec);
        text_free(&path);
    }
}

struct plugin *plugin_new(const struct config_plugin *config, enum plugin_pace pace)
{
    struct plugin *plugin = malloc(sizeof *plugin);
    if (!plugin)
        return NULL;
    *plugin = (struct plugin){.timeout_ms = config->timeout_ms,
                              .alarm = config->alarm,
                              .own_alarm = true,
                              .table = {STILL_DETECTOR_VERSION, "plugin", .run = repeat},
                              .pace = pace};
    if (!child_command_make(&plugin->command, config)) {
        plugin_free(plugin);
        return NULL;
    }
    note_files(plugin);
    return plugin;
}

bool plugin_adopt(struct plugin *plugin, const struct plugin *wanted)
{
    if (!child_command_equal(&plugin->command, &wanted->command) ||
        strcmp(text_string(&plugin->files), text_string(&wanted->files)) != 0)
        return false;
    plugin->timeout_ms = wanted->timeout_ms;
    plugin->alarm = wanted->alarm;
    plugin->retry_ms = 0; /* Whoever reloads may have mended what it needs. */
    return true;
}

void plugin_free(struct plugin *plugin)
{
    if (!plugin)
        return;
    child_stop(&plugin->child, PLUGIN_FAREWELL_MS);
    text_free(&plugin->failure);
    json_free(plugin->answer);
    text_free(&plugin->line);
    text_free(&plugin->greeting);
    text_free(&plugin->files);
    child_command_free(&plugin->command);
    free(plugin);
}

bool plugin_try(const struct config_plugin *config, struct text_buffer *error)
{
    struct plugin *plugin = plugin_new(config, PLUGIN_LIVE);
    if (!plugin) {
        text_print(error, "out of memory");
        return false;
    }
    if (plugin->timeout_ms < PLUGIN_TRIAL_MS)
        plugin->timeout_ms = PLUGIN_TRIAL_MS;
    begin(plugin);
    converse(&plugin, 1, &(struct question){.asked_ms = clock_steady_ms()});
    bool started = plugin->child.pid != 0;
    if (!started)
        text_print(error, "the detector \"%s\" is refused: %s", config->name,
                   text_string(&plugin->failure));
    plugin_free(plugin);
    return started;
}
