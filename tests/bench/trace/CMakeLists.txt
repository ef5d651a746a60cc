stillpoint_bench(trace SOURCES trace.c LIBRARIES stillpoint_agent_core)
