stillpoint_test(alert_queue SOURCES test_queue.c LIBRARIES stillpoint_alerts)
