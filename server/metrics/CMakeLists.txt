file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(stillpoint_metrics STATIC ${sources})
target_link_libraries(stillpoint_metrics PUBLIC stillpoint_judge stillpoint_json)
