/*
 * The stream ids of senders that are gone for good, which each START carries. No ledger counts what
 * such a sender still had on its way, so a receiver must know it as stale when it comes.
 */
#ifndef SERVER_CORE_FENCES_H
#define SERVER_CORE_FENCES_H

#include "server/core/state.h"

/* Appends wire_fence entries, newest first: crashed senders, those that left, then single streams.
 */
void fences_write(const struct coordinator *coordinator, struct wire_writer *writer);

#endif
