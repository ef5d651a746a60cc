/*
 * A branch of the bank. bank.c keeps the accounts, and money moves between branches in one of two
 * ways: on managed channels (bank_channels.c), or on plain sockets with stamps (bank_sockets.c).
 */
#ifndef STILLPOINT_EXAMPLE_BANK_H
#define STILLPOINT_EXAMPLE_BANK_H

#include "example.h"

#include <stdatomic.h>

enum { BANK_ACCOUNTS = 20, BANK_OPENING_BALANCE = 5000 };

typedef struct bank_transfer {
    int32_t from_account;
    int32_t to_account;
    int64_t amount;
} bank_transfer;

typedef struct bank_branch {
    still_agent *agent;
    example_peers peers;
    const char *fault;
    /* Steps keep cuts out, not other threads, so the accounts need their own protection. */
    _Atomic int64_t balances[BANK_ACCOUNTS];
    _Atomic int64_t credited;
    /* Set by the transport. Debits and sends, or returns false if the account is short. */
    bool (*send)(struct bank_branch *branch, int to, const bank_transfer *transfer);
    void *routes;
} bank_branch;

/* Each meets the other branches, starts receiving, and sets `send`. */
void bank_use_channels(bank_branch *branch);
void bank_use_sockets(bank_branch *branch);

/* Inside a step. A debit fails if the account is short. */
bool bank_debit(bank_branch *branch, const bank_transfer *transfer);
void bank_credit(bank_branch *branch, const bank_transfer *transfer);

/* What the agent must know of a transfer. */
still_cargo bank_cargo(const bank_transfer *transfer);

/* True once, if this branch was started with `fault` and its time has come. */
bool bank_fault_due(const bank_branch *branch, const char *fault);

void bank_start_thread(bank_branch *branch, const char *group, void *(*start)(void *));

#endif
