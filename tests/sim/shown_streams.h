/* A snapshot does not give its channels' stream ids, so they are noted as it is assembled. */
#ifndef TESTS_SIM_SHOWN_STREAMS_H
#define TESTS_SIM_SHOWN_STREAMS_H

#include <stdint.h>

void shown_streams_add(uint32_t stream);
/* One id for each channel of the snapshot just made, or 0 for the residue's. It also starts
 * the list afresh. */
const uint32_t *shown_streams_take(void);

#endif
