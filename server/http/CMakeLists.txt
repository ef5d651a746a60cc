pkg_check_modules(EVENT_HTTP REQUIRED IMPORTED_TARGET libevent_extra libevent_openssl)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(stillpoint_http STATIC ${sources})
target_link_libraries(stillpoint_http PUBLIC stillpoint_service PkgConfig::EVENT_HTTP)
target_link_libraries(stillpoint_http PRIVATE stillpoint_web)
