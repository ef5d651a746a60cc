#include "server/plugin/launcher.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "server/judge/judge.h"
#include "server/snapshot/document.h"

enum { REFUSED = 2 };

static bool greeted;

static void greet(bool alarm)
{
    if (!greeted)
        dprintf(LAUNCHER_GREETING, "%c", alarm ? LAUNCHER_ALARM : LAUNCHER_FINDING);
    greeted = true;
}

__attribute__((format(printf, 1, 2))) static int refuse(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    greet(true);
    vdprintf(LAUNCHER_GREETING, format, arguments);
    va_end(arguments);
    return REFUSED;
}

static bool answer(const struct judge_detector *detector, const char *line, size_t length,
                   FILE *output)
{
    struct json_error error = {"out of memory"};
    still_snapshot *snapshot = snapshot_parse("snapshot", line, length, &error);
    struct judgement *judgement = snapshot ? judge_run(detector, 1, snapshot) : NULL;
    bool answered = judgement != NULL;
    if (answered)
        fprintf(output, "%.*s\n", (int)judgement->results->json_length, judgement->results->json);
    else
        fprintf(stderr, "%s\n", error.message);
    judgement_free(judgement);
    if (snapshot)
        snapshot_free(snapshot);
    return fflush(output) == 0 && answered;
}

static int serve(const still_detector *table, FILE *input, FILE *output)
{
    struct judge_detector detector = {.table = table, .name = "plugin"};
    const char *settings = getenv(LAUNCHER_SETTINGS);
    char error[512] = "";
    if (table->open &&
        !table->open(settings ? settings : "{}", &detector.state, error, sizeof error))
        return refuse("it did not open: %.*s", (int)sizeof error, *error ? error : "no reason");
    greet(table->alarm);
    close(LAUNCHER_GREETING);

    char *line = NULL;
    size_t capacity = 0;
    bool healthy = true;
    for (ssize_t length; healthy && (length = getline(&line, &capacity, input)) > 0;)
        healthy = answer(&detector, line, (size_t)length, output);
    free(line);
    if (table->close)
        table->close(detector.state);
    return !healthy;
}

static int load(const char *path, FILE *input, FILE *output)
{
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return refuse("cannot load %s", dlerror());
    const still_detector *table = dlsym(library, "stillpoint_detector");
    if (!table)
        return refuse("%s does not export the symbol stillpoint_detector", path);
    if (table->version < 1 || table->version > STILL_DETECTOR_VERSION)
        return refuse("%s was built for version %u of the detector interface, but this Stillpoint "
                      "has version %d; build it against this one's detector.h",
                      path, table->version, STILL_DETECTOR_VERSION);
    if (!table->run)
        return refuse("the stillpoint_detector of %s has no run function", path);
    return serve(table, input, output);
}

/* The lines move out of the plugin's way, so that a stray printf() goes to standard error. */
static int host_library(const char *path)
{
    FILE *input = fdopen(fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0), "r");
    FILE *output = fdopen(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0), "w");
    bool ready = input && output && freopen("/dev/null", "r", stdin) &&
                 dup2(STDERR_FILENO, STDOUT_FILENO) >= 0;
    setvbuf(stdout, NULL, _IONBF, 0);
    int status = ready ? load(path, input, output) : refuse("%s", strerror(errno));
    if (output)
        fclose(output);
    if (input)
        fclose(input);
    return status;
}

int launcher_main(int argc, char **argv)
{
    if (argc <= LAUNCHER_WORDS || prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 ||
        getppid() != strtol(argv[LAUNCHER_PARENT], NULL, 10)) {
        fputs("stillpoint: " LAUNCHER_OPTION " is for Stillpoint's own use\n", stderr);
        return REFUSED;
    }
    prctl(PR_SET_NAME, "still-detector");
    closefrom(LAUNCHER_GREETING + 1);
    fcntl(LAUNCHER_GREETING, F_SETFD, FD_CLOEXEC);
    if (chdir(argv[LAUNCHER_FOLDER]) != 0)
        return refuse("cannot enter %s: %s", argv[LAUNCHER_FOLDER], strerror(errno));
    char **words = argv + LAUNCHER_WORDS;
    if (strcmp(argv[LAUNCHER_TYPE], "library") == 0)
        return host_library(words[0]);

    greet(true);
    signal(SIGPIPE, SIG_DFL);
    execvp(words[0], words);
    int cause = errno;
    bool is_here = !strchr(words[0], '/') && access(words[0], F_OK) == 0;
    return refuse("cannot run %s: %s%s", words[0], strerror(cause),
                  is_here ? "; write ./ before a name that is not on PATH" : "");
}
