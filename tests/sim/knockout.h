/*
 * Parts of the protocol that a run can do without, to show that the oracle notices. The agent's
 * shell drops markers and ignores the epochs of stamps, and the group's drops promises and holds
 * nothing back. The linker's --wrap replaces the rest.
 */
#ifndef TESTS_SIM_KNOCKOUT_H
#define TESTS_SIM_KNOCKOUT_H

enum knockout {
    KNOCKOUT_NONE,
    KNOCKOUT_MARKERS,
    KNOCKOUT_STAMPS,
    KNOCKOUT_CHANNEL_STATE,
    KNOCKOUT_CONFIRMING,
    KNOCKOUT_DEPARTED_SHARES,
    KNOCKOUT_HOLD_BACK,
    KNOCKOUT_PROMISES,
    KNOCKOUTS,
};

extern enum knockout knockout;
extern const char *const knockout_names[KNOCKOUTS];

#endif
