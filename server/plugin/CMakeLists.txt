file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(stillpoint_plugin STATIC ${sources})
target_link_libraries(stillpoint_plugin PUBLIC stillpoint_config stillpoint_judge ${CMAKE_DL_LIBS}
                                        PRIVATE stillpoint_spawn)
