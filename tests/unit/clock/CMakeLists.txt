stillpoint_test(clock SOURCES clock.c LIBRARIES stillpoint_agent_core)
