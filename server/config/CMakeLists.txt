file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(stillpoint_config STATIC ${sources})
target_link_libraries(stillpoint_config PUBLIC stillpoint_internal stillpoint_json stillpoint_token)
target_link_libraries(stillpoint_config PRIVATE stillpoint_detectors)
