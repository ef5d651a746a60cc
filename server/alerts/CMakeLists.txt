pkg_check_modules(CRYPTO REQUIRED IMPORTED_TARGET libcrypto>=3)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(stillpoint_alerts STATIC ${sources})
target_link_libraries(stillpoint_alerts PUBLIC stillpoint_service
                                        PRIVATE stillpoint_client stillpoint_spawn PkgConfig::CRYPTO)
