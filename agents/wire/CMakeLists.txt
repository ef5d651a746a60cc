add_library(stillpoint_wire STATIC bytes.c channel_frame.c counted.c frame.c ledger.c report.c
                                   stamp.c trail.c)
target_link_libraries(stillpoint_wire PUBLIC stillpoint_internal)
