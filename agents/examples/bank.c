/*
 * Usage: bank FAULT [sockets]
 *
 * Tellers move money to other branches as fast as they can. The branches never add up to the
 * bank's total, because some is always on its way; with what is in flight, a snapshot does.
 */
#include "bank.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { TELLERS = 2, LARGEST_TRANSFER = 500 };

/* Runs while no step is open, and reads the real accounts. */
static void record(still_record *out, void *context)
{
    bank_branch *branch = context;
    for (int account = 0; account < BANK_ACCOUNTS; account++)
        still_record_total(out, "money", branch->balances[account]);

    char state[64];
    snprintf(state, sizeof state, "{\"transfers\": %" PRId64 "}", (int64_t)branch->credited);
    still_record_state(out, state);
}

bool bank_debit(bank_branch *branch, const bank_transfer *transfer)
{
    _Atomic int64_t *account = &branch->balances[transfer->from_account];
    int64_t balance = *account;
    while (balance >= transfer->amount)
        if (atomic_compare_exchange_weak(account, &balance, balance - transfer->amount))
            return true;
    return false;
}

void bank_credit(bank_branch *branch, const bank_transfer *transfer)
{
    int64_t amount = transfer->amount;
    if (bank_fault_due(branch, "leak"))
        amount -= 1;
    if (bank_fault_due(branch, "duplicate"))
        amount *= 2;
    branch->balances[transfer->to_account] += amount;
    branch->credited++;
    if (amount != transfer->amount)
        example_say("done");
}

still_cargo bank_cargo(const bank_transfer *transfer)
{
    return (still_cargo){.kind = "transfer", .total = "money", .amount = transfer->amount};
}

bool bank_fault_due(const bank_branch *branch, const char *fault)
{
    return strcmp(branch->fault, fault) == 0 && example_cued();
}

void bank_start_thread(bank_branch *branch, const char *group, void *(*start)(void *))
{
    pthread_t thread;
    still_task_labels labels = {.group = group};
    int error = still_thread_create(branch->agent, &thread, &labels, start, branch);
    if (error) {
        fprintf(stderr, "bank: cannot start a thread: %s\n", strerror(error));
        _exit(2);
    }
}

static void *teller(void *context)
{
    bank_branch *branch = context;
    const example_peers *peers = &branch->peers;
    unsigned seed = (unsigned)gettid();
    for (int declined = 0;;) {
        int to = (peers->self + 1 + rand_r(&seed) % (peers->count - 1)) % peers->count;
        bank_transfer transfer = {.from_account = rand_r(&seed) % BANK_ACCOUNTS,
                                  .to_account = rand_r(&seed) % BANK_ACCOUNTS,
                                  .amount = 1 + rand_r(&seed) % LARGEST_TRANSFER};
        declined = branch->send(branch, to, &transfer) ? 0 : declined + 1;
        if (declined > BANK_ACCOUNTS)
            usleep(1000); /* The branch is out of money until some comes in. */
    }
    return NULL;
}

int main(int argc, char **argv)
{
    static bank_branch branch;
    branch.fault = argc > 1 ? argv[1] : "none";
    for (int account = 0; account < BANK_ACCOUNTS; account++)
        branch.balances[account] = BANK_OPENING_BALANCE;
    branch.agent = example_open(record, &branch);

    if (argc > 2 && strcmp(argv[2], "sockets") == 0)
        bank_use_sockets(&branch);
    else
        bank_use_channels(&branch);
    for (int started = 1; started < TELLERS; started++)
        bank_start_thread(&branch, "tellers", teller);
    example_say("ready");
    teller(&branch);
}
