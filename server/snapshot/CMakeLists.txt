find_path(XXHASH_INCLUDE_DIR xxhash.h REQUIRED)

add_library(stillpoint_snapshot STATIC acknowledged.c builder.c consistency.c document_read.c
                                       document_write.c finish.c names.c)
target_include_directories(stillpoint_snapshot SYSTEM PRIVATE "${XXHASH_INCLUDE_DIR}")
target_link_libraries(stillpoint_snapshot PUBLIC stillpoint_json)
