/* Draws who waits for what, and who has it, in Graphviz's language. */
#ifndef SERVER_CLI_WAIT_GRAPH_H
#define SERVER_CLI_WAIT_GRAPH_H

#include "server/judge/judge.h"

/* `deadlock` is that detector's result, which colours the tasks. False if out of memory. */
bool wait_graph_print(FILE *file, const still_snapshot *snapshot,
                      const struct judge_result *deadlock);

#endif
