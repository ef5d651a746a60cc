stillpoint_test(json SOURCES json.c LIBRARIES stillpoint_json)
