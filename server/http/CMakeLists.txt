pkg_check_modules(EVENT_HTTP REQUIRED IMPORTED_TARGET libevent_extra libevent_openssl)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS openapi.json)
file(READ openapi.json document HEX)
string(REGEX REPLACE "(..)" "0x\\1," document "${document}")
file(GENERATE OUTPUT "${CMAKE_CURRENT_BINARY_DIR}/openapi.inc" CONTENT "${document}\n")

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(stillpoint_http STATIC ${sources})
target_link_libraries(stillpoint_http PUBLIC stillpoint_service PkgConfig::EVENT_HTTP)
target_link_libraries(stillpoint_http PRIVATE stillpoint_cluster stillpoint_web)
target_include_directories(stillpoint_http PRIVATE "${CMAKE_CURRENT_BINARY_DIR}")
