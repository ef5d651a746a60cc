/* Adds acknowledged amounts to a finished snapshot that no other thread has yet. Those that return
 * false have run out of memory. */
#ifndef SERVER_SNAPSHOT_ACKNOWLEDGED_H
#define SERVER_SNAPSHOT_ACKNOWLEDGED_H

#include <stillpoint/detector.h>

bool snapshot_acknowledge_drift(still_snapshot *snapshot, still_name total, still_amount amount);
void snapshot_acknowledge_books(still_snapshot *snapshot, size_t books, still_amount amount);
/* All of one channel's come before any of the next. */
bool snapshot_acknowledge_loss(still_snapshot *snapshot, size_t channel, still_name total,
                               still_amount amount);

#endif
