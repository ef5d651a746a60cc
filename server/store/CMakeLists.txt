pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET sqlite3>=3.35)
pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)
# Pipelines came with 14.
pkg_check_modules(STORE_LIBPQ IMPORTED_TARGET libpq>=14)

file(GLOB sources CONFIGURE_DEPENDS *.c)
if(STORE_LIBPQ_FOUND)
  list(FILTER sources EXCLUDE REGEX "/postgres_absent\\.c$")
else()
  list(FILTER sources EXCLUDE REGEX "/postgres_(connection|driver|open)\\.c$")
endif()
add_library(stillpoint_store STATIC ${sources})
target_link_libraries(stillpoint_store PUBLIC stillpoint_audit stillpoint_internal stillpoint_json
                                       PRIVATE PkgConfig::SQLITE PkgConfig::ZSTD)
if(STORE_LIBPQ_FOUND)
  target_link_libraries(stillpoint_store PRIVATE PkgConfig::STORE_LIBPQ)
endif()
