/* A deadlock among MPI ranks, for people: a line for each stuck rank, in the order of ranks. */
#ifndef SERVER_CLI_MPI_REPORT_H
#define SERVER_CLI_MPI_REPORT_H

#include "server/json/reader.h"

/* `deadlock` is that detector's result. */
void mpi_report_print(const cJSON *deadlock);

#endif
