/* Runs detectors on a snapshot and gathers their results. It has no state of its own, so it may run
 * on any thread. */
#ifndef SERVER_JUDGE_JUDGE_H
#define SERVER_JUDGE_JUDGE_H

#include <stdio.h>

#include <stillpoint/detector.h>

/* A detector that is ready to run. The built-in ones need no opening: their state is NULL. */
struct judge_detector {
    const still_detector *table;
    void *state;
    const char *name; /* NULL for the table's own. */
};

enum { JUDGE_BUILTIN_COUNT = 4 };

/* Fills in deadlock, termination, garbage and totals, in that order. */
void judge_builtins(struct judge_detector detectors[JUDGE_BUILTIN_COUNT]);
/* NULL if no built-in detector has this name. */
const still_detector *judge_find_builtin(const char *name);

/* No text is NULL. The summary, the reason and each line of the explanation are safe to print. */
struct judge_result {
    char *name;
    still_verdict verdict;
    bool alarm;      /* Found, by a detector whose findings are alarms. */
    bool confirming; /* Only unconfirmed marks stand in the way: start the next round at once. */
    uint64_t duration_us;
    char *summary;
    char *reason; /* Empty unless the verdict is unknown. */
    char *explanation;
    /* This detector's object, evidence and all: a part of the line, and so not terminated. */
    const char *json;
    size_t json_length;
};

struct judgement {
    uint64_t epoch;
    char *line; /* The result line, with no newline. */
    size_t line_length;
    struct judge_result *results; /* In the order of the detectors. */
    size_t result_count;
};

/* Borrows nothing from its arguments. NULL if out of memory. */
struct judgement *judge_run(const struct judge_detector *detectors, size_t count,
                            const still_snapshot *snapshot);
void judgement_free(struct judgement *judgement);
/* NULL if that detector did not run. */
const struct judge_result *judgement_find(const struct judgement *judgement, const char *name);

/* "found", "clear" or "unknown". */
const char *judge_verdict_name(still_verdict verdict);

/* The command's exit statuses. */
enum judge_status { JUDGE_NO_ALARM, JUDGE_ALARM, JUDGE_BAD_INPUT, JUDGE_UNKNOWN };

enum judge_status judgement_status(const struct judgement *judgement);
/* The same from a result line; JUDGE_BAD_INPUT if it is not one. */
enum judge_status judge_line_status(const char *line, size_t length);
/* Over several snapshots, starting from JUDGE_NO_ALARM: bad input and alarms last, in that order of
 * weight, and unknown counts only in the latest. */
enum judge_status judge_status_after(enum judge_status so_far, enum judge_status latest);

struct time_text {
    char text[32];
};

/* A point in time, as the commands show it. */
struct time_text judge_local_time(uint64_t time_ms);

enum judge_print_option {
    JUDGE_PRINT_COLOR = 1,
    /* One line for the snapshot, in place of a line for each detector with its explanation. */
    JUDGE_PRINT_BRIEF = 2,
};

/* JUDGE_PRINT_COLOR if `file` is a terminal and the environment does not object, or else 0. */
unsigned judge_color_option(FILE *file);
/* Prints a result line for people. False, with nothing printed, if it is not one. */
bool judge_print(FILE *file, const char *line, size_t length, unsigned options);

#endif
