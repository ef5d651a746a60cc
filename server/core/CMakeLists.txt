file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(stillpoint_server_core STATIC ${sources})
target_link_libraries(stillpoint_server_core PUBLIC stillpoint_wire stillpoint_snapshot
                                                    stillpoint_internal)
