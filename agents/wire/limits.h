/* Every limit of the agent and of the protocol. docs/limits.md explains them. */
#ifndef AGENTS_WIRE_LIMITS_H
#define AGENTS_WIRE_LIMITS_H

#include <stdint.h>

enum {
    LIMIT_NAME_BYTES = 1024,
    LIMIT_TEXT_BYTES = 4096,
    /* A frame from a peer that has not been admitted yet. */
    LIMIT_HANDSHAKE_BYTES = 16 * 1024,
    /* Any frame, and so a report. The server may be configured to take less. */
    LIMIT_FRAME_BYTES = 1024 * 1024 * 1024,
    LIMIT_STAMP_BYTES = 1024 * 1024,
    /* Kinds and totals that one process, or one channel, may use. */
    LIMIT_LABELS = 1024,
    /* Channels out of one process, and channels into it. */
    LIMIT_STREAMS = 65536,
    LIMIT_TASKS = 4 * 1024 * 1024,
    LIMIT_HOLDS_PER_TASK = 1024 * 1024,
    LIMIT_CONDITIONS_PER_WAIT = 65536,
    /* Messages of one channel that a snapshot lists one by one. The rest are summed as unread.
     * Those with references are listed until the bytes run out. */
    LIMIT_RECORDED_MESSAGES = 256,
    LIMIT_RECORDED_BYTES = 4 * 1024 * 1024,
    /* Holes in one channel's sequence numbers that a receiver remembers. */
    LIMIT_GAPS = 16384,
    /* Retired channels whose stamps a receiver still recognises as stale. */
    LIMIT_RETIRED_STREAMS = 256,
    /* Senders that are gone, whose stamps are stale even on a channel that the receiver never saw.
     */
    LIMIT_FENCES = 64,
};

/* Managed channels. */
enum {
    LIMIT_MESSAGE_BYTES = 16 * 1024 * 1024,
    LIMIT_WINDOW_MESSAGES = 1024 * 1024,
    LIMIT_WINDOW_BYTES = 256 * 1024 * 1024,
    /* Overdrawn channels that the end of one step waits for. */
    LIMIT_OVERDRAWN_CHANNELS = 16,
    /* Connections into one process. */
    LIMIT_CHANNEL_CONNECTIONS = 16384,
    /* To connect, and then again for the handshake. */
    LIMIT_CHANNEL_HANDSHAKE_MS = 10000,
    /* How long a closed channel goes on delivering. */
    LIMIT_CHANNEL_LINGER_MS = 10000,
    /* Peers that nothing refers to, and broken channels with nothing unread, that are remembered.
     */
    LIMIT_ABSENT_PEERS = 1024,
    LIMIT_MULTICAST_MEMBERS = 64,
};

/* Verdicts that go back to a process. */
enum {
    LIMIT_NOTICE_BYTES = 64 * 1024,
    LIMIT_GARBAGE_BYTES_PER_ROUND = 1024 * 1024,
    LIMIT_VICTIMS_PER_ROUND = 1024,
    /* Of garbage, and again of victims, that wait for a callback. */
    LIMIT_QUEUED_NOTICE_BYTES = 2 * 1024 * 1024,
};

/* The flight recorder. */
enum {
    LIMIT_FLIGHT_RECORDER_KB = 16 * 1024,
    /* Processes in one vector clock. */
    LIMIT_CLOCK_ENTRIES = 256,
    /* What one process sends of its ring. */
    LIMIT_TRAIL_BYTES = 2 * 1024 * 1024,
};

#define LIMIT_EPOCH (UINT64_C(1) << 53)

#endif
