pkg_check_modules(SQLITE REQUIRED IMPORTED_TARGET sqlite3)
pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)

add_library(stillpoint_store STATIC compression.c sqlite_alerts.c
                                    sqlite_audit.c sqlite_open.c sqlite_read.c
                                    sqlite_schema.c sqlite_statement.c sqlite_write.c)
target_link_libraries(stillpoint_store PUBLIC stillpoint_audit stillpoint_internal stillpoint_json
                                       PRIVATE PkgConfig::SQLITE PkgConfig::ZSTD)
