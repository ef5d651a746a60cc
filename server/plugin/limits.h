/* The plugin host's limits. docs/detectors.md lists those that users meet. */
#ifndef SERVER_PLUGIN_LIMITS_H
#define SERVER_PLUGIN_LIMITS_H

enum {
    PLUGIN_ANSWER_BYTES = 1024 * 1024,
    PLUGIN_ERROR_TAIL_BYTES = 400,
    PLUGIN_FIRST_BACK_OFF_MS = 250,
    PLUGIN_LONGEST_BACK_OFF_MS = 60 * 1000,
    /* The least time that a trial start is given. */
    PLUGIN_TRIAL_MS = 10 * 1000,
    /* For a plugin to exit by itself: once its input has ended, and once its output has. */
    PLUGIN_FAREWELL_MS = 1000,
    PLUGIN_DYING_MS = 200,
};

#endif
