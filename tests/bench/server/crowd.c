/*
 * usage: bench_crowd
 *
 * A hundred agents in one process, each with channels to the next eight. For each line of input,
 * every channel carries a transfer.
 */
#include <stdio.h>
#include <unistd.h>

#include <stillpoint/agent.h>

#include "tests/bench/sampling.h"

enum { AGENTS = 100, CHANNELS = 8, NAME_BYTES = 32, JOIN_PATIENCE_MS = 120000 };

struct branch {
    char name[NAME_BYTES];
    still_agent *agent;
    still_link *links[CHANNELS];
    int64_t balance;
};

static void record(still_record *out, void *context)
{
    const struct branch *branch = context;
    still_record_total(out, "money", branch->balance);
}

static void transfer(struct branch *from, int channel, struct branch *to)
{
    char stamp[STILL_STAMP_SIZE];
    still_cargo cargo = {.kind = "transfer", .total = "money", .amount = 1 + channel};
    still_step_begin(from->agent);
    from->balance -= cargo.amount;
    int size = still_stamp(from->links[channel], &cargo, stamp, sizeof stamp);
    still_step_end(from->agent);
    require(size > 0 && still_step_accept(to->agent, stamp, (size_t)size) == size, "a transfer");
    to->balance += cargo.amount;
    still_step_end(to->agent);
}

static struct branch *peer(struct branch *branches, int index, int channel)
{
    return &branches[(index + 1 + channel) % AGENTS];
}

int main(void)
{
    static struct branch branches[AGENTS];
    for (int i = 0; i < AGENTS; i++) {
        struct branch *branch = &branches[i];
        snprintf(branch->name, sizeof branch->name, "branch-%d-%d", (int)getpid(), i);
        branch->balance = 1000;
        still_options options = {.name = branch->name, .record = record, .context = branch};
        require(still_agent_open(&branch->agent, &options) == 0, "opening an agent");
    }
    for (int i = 0; i < AGENTS; i++) {
        require(still_agent_wait_joined(branches[i].agent, JOIN_PATIENCE_MS) == 0, "joining");
        for (int channel = 0; channel < CHANNELS; channel++)
            require(still_link_open(branches[i].agent, peer(branches, i, channel)->name, STILL_FIFO,
                                    &branches[i].links[channel]) == 0,
                    "opening a link");
    }
    char line[16];
    for (int pass = 1; fgets(line, sizeof line, stdin); pass++) {
        for (int i = 0; i < AGENTS; i++)
            for (int channel = 0; channel < CHANNELS; channel++)
                transfer(&branches[i], channel, peer(branches, i, channel));
        sample("pass", pass);
    }
    return 0;
}
