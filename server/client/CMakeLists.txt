pkg_check_modules(CLIENT_EVENT REQUIRED IMPORTED_TARGET libevent libevent_openssl)
add_library(stillpoint_client STATIC client.c exchange.c)
target_link_libraries(stillpoint_client PUBLIC stillpoint_internal stillpoint_json stillpoint_token
                      PRIVATE stillpoint_tls PkgConfig::CLIENT_EVENT)
