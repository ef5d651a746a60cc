pkg_check_modules(CJSON REQUIRED IMPORTED_TARGET GLOBAL libcjson)

add_library(stillpoint_json STATIC amount.c buffer.c fields.c reader.c scan.c stream.c unicode.c
                                   writer.c)
target_link_libraries(stillpoint_json PUBLIC stillpoint_internal PkgConfig::CJSON Threads::Threads)
