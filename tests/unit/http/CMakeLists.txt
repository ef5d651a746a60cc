stillpoint_test(http_pace SOURCES test_pace.c LIBRARIES stillpoint_http)
