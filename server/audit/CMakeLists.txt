pkg_check_modules(AUDIT_CRYPTO REQUIRED IMPORTED_TARGET libcrypto)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(stillpoint_audit STATIC ${sources})
target_link_libraries(stillpoint_audit PUBLIC stillpoint_internal stillpoint_json stillpoint_judge
                                       PRIVATE PkgConfig::AUDIT_CRYPTO)
