/*
 * A replicated state machine. Each replica submits commands that do not commute, and applies
 * everyone's in the group's order. They run until Stillpoint says that all have been applied.
 *
 * With --fault a replica saves time by applying its own commands as it submits them.
 */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "crew.h"

enum { COMMANDS_EACH = 500, PAUSE_MICROSECONDS = 1000, MODULUS = 2147483647 };

struct command {
    uint32_t multiply;
    uint32_t add;
};

static crew_member self;
/* These two change only inside steps. */
static uint64_t value = 1;
static long applied;

static void record(still_record *out, void *context)
{
    (void)context;
    char state[80];
    snprintf(state, sizeof state, "{\"applied\": %ld, \"value\": %" PRIu64 "}", applied, value);
    still_record_state(out, state);
}

static void on_terminated(void *context)
{
    (void)context;
    still_agent_close(self.agent);
}

static void apply(const struct command *command)
{
    value = (value * command->multiply + command->add) % MODULUS;
    applied++;
}

static void submit(uint32_t number)
{
    struct command command = {.multiply = 2 + number, .add = (uint8_t)self.name[0]};
    usleep(PAUSE_MICROSECONDS);
    check(still_multicast_send(self.group, &command, sizeof command, NULL), "submit");
    if (!self.faulty)
        return;
    still_step_begin(self.agent);
    apply(&command);
    still_step_end(self.agent);
}

int main(int argc, char **argv)
{
    still_options options = {
        .application = "replicas", .record = record, .terminated = on_terminated};
    crew_start(argc, argv, options, &self);

    uint32_t submitted = 0;
    submit(submitted++);
    still_message message = {0};
    int status;
    while ((status = still_multicast_step_receive(self.group, NULL, &message)) == 0) {
        bool own = strcmp(message.from, self.name) == 0;
        if (!(own && self.faulty))
            apply(message.data);
        still_step_end(self.agent);
        if (own && submitted < COMMANDS_EACH)
            submit(submitted++);
    }
    if (status != STILL_ECLOSED)
        check(status, "receive");
    printf("%s applied %ld commands and holds %" PRIu64 "\n", self.name, applied, value);
    still_message_free(&message);
    still_agent_free(self.agent);
    return 0;
}
