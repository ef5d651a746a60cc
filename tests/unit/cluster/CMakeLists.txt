stillpoint_test(itinerary SOURCES itinerary.c
                LIBRARIES stillpoint_agent_shell stillpoint_agent_core stillpoint_tls stillpoint_wire)
stillpoint_test(directory SOURCES directory.c LIBRARIES stillpoint_cluster)
