stillpoint_test(trace SOURCES trace.c LIBRARIES stillpoint_trace)
