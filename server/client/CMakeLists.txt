pkg_check_modules(CLIENT_EVENT REQUIRED IMPORTED_TARGET libevent)
add_library(stillpoint_client STATIC client.c)
target_link_libraries(stillpoint_client PUBLIC stillpoint_internal stillpoint_json
                      PRIVATE PkgConfig::CLIENT_EVENT)
