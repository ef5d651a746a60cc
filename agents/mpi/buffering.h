/* What this MPI library may buffer. MPI does not say, and a send that merely takes long proves
 * nothing, so it is read from the library's settings, or given by the user. */
#ifndef AGENTS_MPI_BUFFERING_H
#define AGENTS_MPI_BUFFERING_H

/* After MPI_Init: sets the rank's `rendezvous_bytes` and `sends_collectives_whole`, if it can. */
void buffering_learn(int world_size);

#endif
