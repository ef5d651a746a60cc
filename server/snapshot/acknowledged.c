#include "server/snapshot/acknowledged.h"

#include "server/snapshot/storage.h"

bool snapshot_acknowledge_drift(still_snapshot *snapshot, still_name total, still_amount amount)
{
    struct snapshot_builder *builder = (struct snapshot_builder *)snapshot;
    snapshot_add_acknowledged(builder, total, amount);
    snapshot->acknowledged = builder->tables[TABLE_ACKNOWLEDGED].rows;
    snapshot->acknowledged_count = builder->tables[TABLE_ACKNOWLEDGED].count;
    return !builder->failed;
}

void snapshot_acknowledge_books(still_snapshot *snapshot, size_t books, still_amount amount)
{
    still_snapshot_books *rows = ((struct snapshot_builder *)snapshot)->tables[TABLE_BOOKS].rows;
    rows[books].acknowledged = amount;
}

bool snapshot_acknowledge_loss(still_snapshot *snapshot, size_t channel, still_name total,
                               still_amount amount)
{
    struct snapshot_builder *builder = (struct snapshot_builder *)snapshot;
    still_named_amount *row = table_push(builder, TABLE_ACKNOWLEDGED_LOSSES, sizeof *row);
    if (!row)
        return false;
    *row = (still_named_amount){amount, total};
    still_snapshot_channel *channels = builder->tables[TABLE_CHANNELS].rows;
    if (channels[channel].acknowledged_losses.count++ == 0)
        channels[channel].acknowledged_losses.first = (uint32_t)snapshot->acknowledged_loss_count;
    snapshot->acknowledged_losses = builder->tables[TABLE_ACKNOWLEDGED_LOSSES].rows;
    snapshot->acknowledged_loss_count++;
    return true;
}
