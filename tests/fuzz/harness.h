/* What the fuzz targets share: their entry point, and the properties that several of them check. */
#ifndef TESTS_FUZZ_HARNESS_H
#define TESTS_FUZZ_HARNESS_H

#include <stdio.h>
#include <stdlib.h>

#include "agents/wire/bytes.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

#define require(condition) ((condition) ? (void)0 : violated(__FILE__, __LINE__, #condition))

static inline _Noreturn void violated(const char *file, int line, const char *what)
{
    fprintf(stderr, "%s:%d: violated: %s\n", file, line, what);
    abort();
}

struct still_snapshot;

/* Judges a snapshot, and requires the same verdicts once it is written and read back. Returns
 * whether the deadlock detector wants another round at once. */
bool judge_both_ways(const struct still_snapshot *snapshot);

/* A descriptor, for the caller to close, of a file in memory that holds these bytes. */
int file_of(struct wire_span bytes);

/* An error must begin with the file's name, and be safe to print. */
void require_message(const char *message, const char *name);

#endif
