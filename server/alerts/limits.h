/* The limits on alerts that the config does not set. */
#ifndef SERVER_ALERTS_LIMITS_H
#define SERVER_ALERTS_LIMITS_H

enum {
    /* The wait before a retry doubles up to this many times the first. */
    LIMIT_ALERT_BACK_OFF = 64,
    /* For deliveries under way when the server stops. */
    LIMIT_ALERT_FAREWELL_SECONDS = 1,
    LIMIT_ALERT_ANSWER_BYTES = 1024 * 1024,
    LIMIT_ALERT_SLACK_SUMMARY_BYTES = 2000,
    /* Alertmanager asks to hear of a resolution for this long. */
    LIMIT_ALERT_RESOLVED_REPEAT_MS = 5 * 60 * 1000,
    LIMIT_SILENCES = 1000,
    LIMIT_SILENCE_DAYS = 365,
};

#endif
