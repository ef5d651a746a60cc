/* The server's limits that the config does not set. */
#ifndef SERVER_SERVICE_LIMITS_H
#define SERVER_SERVICE_LIMITS_H

enum {
    /* An agent that has left this much unread is disconnected. */
    LIMIT_UNSENT_BYTES = 16 * 1024 * 1024,
    /* For a peer to read its refusal or farewell. */
    LIMIT_LINGER_MS = 2000,
    /* From one agent, beyond those that answer the server. */
    LIMIT_FRAMES_PER_SECOND = 5000,
    /* An application whose round is larger than this is assembled on a thread of its own. */
    LIMIT_LOOP_BYTES = 256 * 1024,
    /* Once this much waits for that thread, an agent that sends more is not read from. */
    LIMIT_POSTED_BYTES = 4 * 1024 * 1024,

    /* One application's rounds that wait for a healthy store before its next round waits too. */
    LIMIT_UNSHOWN_ROUNDS = 32,
    LIMIT_UNSHOWN_BYTES = 16 * 1024 * 1024,
    /* A write that takes this long has stalled. */
    LIMIT_STORE_STALL_MS = 5000,
    /* What is held for a store that has failed or stalled. */
    LIMIT_BACKLOG_RECORDS = 4096,
    LIMIT_BACKLOG_BYTES = 128 * 1024 * 1024,
    /* One transaction. */
    LIMIT_BATCH_RECORDS = 256,
    LIMIT_BATCH_BYTES = 16 * 1024 * 1024,
    LIMIT_WAITING_READS = 256,

    /* For each application. */
    LIMIT_RESOLVED_INCIDENTS = 1000,
    LIMIT_EVENTS = 10000,
    LIMIT_RECENT_RESULTS = 256,
    LIMIT_RECENT_BYTES = 1024 * 1024,

    /* In the trace of one incident. */
    LIMIT_INCIDENT_EVENTS = 10000,
    LIMIT_TRACED_PROCESSES = 256,
};

#endif
