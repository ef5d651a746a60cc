find_package(OpenSSL 3 REQUIRED)
add_library(stillpoint_tls STATIC tls.c)
target_link_libraries(stillpoint_tls PUBLIC stillpoint_wire OpenSSL::SSL)
