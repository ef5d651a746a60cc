stillpoint_test(trace SOURCES trace.c LIBRARIES stillpoint_trace)
stillpoint_test(weave SOURCES weave.c LIBRARIES stillpoint_trace stillpoint_agent_core)
