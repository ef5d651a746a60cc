/*
 * Pairs of MPI programs. The two of a pair differ as little as they can: one hangs, and the other
 * only looks as if it might.
 */
#ifndef TESTS_MPI_PAIRS_H
#define TESTS_MPI_PAIRS_H

#include <mpi.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define WORLD MPI_COMM_WORLD
#define IGNORE MPI_STATUS_IGNORE
#define PAIR(name)                                                                                 \
    {                                                                                              \
#name, name                                                                                \
    }

enum { LARGE = 1 << 16, TAG = 7, OTHER_TAG = 8 };
enum { DOZE_US = 350000, NAP_US = 2000, OVERSLEEPS = 12 };

struct pair {
    const char *name; /* NULL ends a table. */
    void (*run)(void);
};

extern const struct pair message_pairs[], request_pairs[], collective_pairs[], life_pairs[];

extern int rank, size, other;
extern bool hangs;
extern int out[LARGE], in[LARGE];
/* How often the thread will yet doze off inside an MPI call. */
extern _Thread_local int dozes_left;

/* One number each: a send, a receive and a non-blocking receive. */
void put(int to, int tag);
void get(int from, int tag);
MPI_Request expect(int from, int tag);
/* Lets the other rank get into its call, and doze off there. */
void dawdle(void);
/* Rank 1's half of many pairs: it sends, and is then blocked until rank 0 answers. */
void offer(int tag);
/* TAG, but not in the program that hangs. */
int tag_if_right(void);

#endif
