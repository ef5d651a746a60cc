pkg_check_modules(PCRE2 REQUIRED IMPORTED_TARGET libpcre2-8)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(stillpoint_trace STATIC ${sources})
target_link_libraries(stillpoint_trace PUBLIC stillpoint_internal stillpoint_json stillpoint_wire
                                       PRIVATE stillpoint_server_core PkgConfig::PCRE2 m)
