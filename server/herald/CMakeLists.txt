add_library(stillpoint_herald STATIC garbage.c herald.c termination.c victims.c)
target_include_directories(stillpoint_herald PRIVATE "${PROJECT_SOURCE_DIR}/detectors")
target_link_libraries(stillpoint_herald PUBLIC stillpoint_detectors stillpoint_json stillpoint_judge
                                               stillpoint_wire stillpoint_internal)
