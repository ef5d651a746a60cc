#include <stillpoint/agent.h>

const char *still_strerror(int code)
{
    static const char *const messages[] = {
        [0] = "no error",
        [-STILL_EINVAL] = "an argument is missing or out of range; see the function's declaration",
        [-STILL_ENOMEM] = "out of memory",
        [-STILL_ESYSTEM] =
            "the system refused a thread, a descriptor or a socket; check its limits",
        [-STILL_ECLOSED] = "the agent or channel is closed, or was inherited through fork()",
        [-STILL_ENAME] = ("a name must be 1 to 1024 bytes of UTF-8; a process name may not contain "
                          "\"/\", begin with \"(\" or be \"*\""),
        [-STILL_EADDRESS] = "an address must be HOST:PORT, or [IPV6]:PORT",
        [-STILL_EVERSION] =
            "a struct's version is newer than this library; set it to 0, or upgrade",
        [-STILL_ELIMIT] = "past one of the limits in docs/limits.md",
        [-STILL_ESPACE] = "the buffer is too small for the stamp; see STILL_STAMP_SIZE",
        [-STILL_ENOSTEP] = ("amounts and references may move only inside a step; call "
                            "still_step_begin() first, or accept with still_step_accept()"),
        [-STILL_ESTAMP] = "these bytes do not begin with a whole stamp from still_stamp()",
        [-STILL_EDUPLICATE] = "this message was accepted before; do not apply it again",
        [-STILL_ECOLLISION] = "two kinds, or two totals, have names with the same hash; rename one",
        [-STILL_ENOTHELD] = "this task does not hold that; only the holder may withdraw a hold",
        [-STILL_ETIMEDOUT] = "the time ran out",
        [-STILL_EAGAIN] = "it would block; try again when the descriptor is readable",
        [-STILL_ECANCELED] = ("the record callback has run too long and must return; make it "
                              "quicker, or raise record_limit_ms. Or a wait was interrupted"),
        [-STILL_EPEER] = "the other process has left, or has been restarted",
        [-STILL_EADDRINUSE] = "that address is in use, or is not one of this machine's",
        [-STILL_ECREDENTIALS] =
            "the CA, certificate, key or token cannot be used; the log says why",
        [-STILL_EVICTIM] =
            "this wait was aborted to break a deadlock; give back what the task holds",
        [-STILL_EMOVED] = "the task is no longer in the wait that made it a victim",
        [-STILL_ERECORD] = "the application could not read its own data",
        [-STILL_EGROUP] = ("the group cannot go on here: a member was lost, or this process was "
                           "refused; the log says why"),
    };
    if (code > 0 || code <= -(int)(sizeof messages / sizeof messages[0]))
        return "not a Stillpoint error code";
    return messages[-code];
}
