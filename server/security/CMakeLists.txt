pkg_check_modules(CRYPTO REQUIRED IMPORTED_TARGET libcrypto>=3)

# Apart, because the config needs it and the rest needs the config.
add_library(stillpoint_token STATIC token.c)
target_link_libraries(stillpoint_token PUBLIC stillpoint_json PRIVATE PkgConfig::CRYPTO)

add_library(stillpoint_security STATIC access.c authority.c contexts.c kit.c stream.c)
target_link_libraries(stillpoint_security PUBLIC stillpoint_config stillpoint_tls stillpoint_token)
