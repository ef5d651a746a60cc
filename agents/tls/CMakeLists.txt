pkg_check_modules(TLS REQUIRED IMPORTED_TARGET libssl>=3 libcrypto)
add_library(stillpoint_tls STATIC tls.c)
target_link_libraries(stillpoint_tls PUBLIC stillpoint_wire PkgConfig::TLS)
