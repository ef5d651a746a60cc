/* Transfers on managed channels, which stamp, frame and deliver them. */
#include "bank.h"

static bool send_transfer(bank_branch *branch, int to, const bank_transfer *transfer)
{
    still_channel **channels = branch->routes;
    still_cargo cargo = bank_cargo(transfer);

    /* No cut sees the money gone from the account but not yet on the channel. */
    still_step_begin(branch->agent);
    bool debited = bank_debit(branch, transfer);
    if (debited)
        example_check(still_send(channels[to], transfer, sizeof *transfer, &cargo), "send");
    still_step_end(branch->agent);
    return debited;
}

static void *receive_transfers(void *context)
{
    bank_branch *branch = context;
    still_message message = {0};
    for (;;) {
        example_check(still_step_receive(branch->agent, NULL, &message), "receive");
        bank_credit(branch, message.data);
        still_step_end(branch->agent);
    }
    return NULL;
}

void bank_use_channels(bank_branch *branch)
{
    static still_channel *channels[EXAMPLE_PROCESS_MAX];
    example_meet(branch->agent, NULL, &branch->peers);
    for (int to = 0; to < branch->peers.count; to++)
        if (to != branch->peers.self)
            channels[to] = example_channel(branch->agent, &branch->peers, to);
    branch->routes = channels;
    branch->send = send_transfer;
    bank_start_thread(branch, "receivers", receive_transfers);
}
