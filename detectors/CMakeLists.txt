# The built-in detectors see the public headers and this folder, and nothing of the server.
add_library(stillpoint_detectors STATIC
            deadlock/core.c deadlock/deadlock.c deadlock/evidence.c deadlock/explain.c
            deadlock/gates.c deadlock/solve.c deadlock/table.c deadlock/victims.c
            garbage/garbage.c
            termination/termination.c
            totals/sum.c totals/totals.c
            support/buckets.c support/order.c support/phrase.c)
target_include_directories(stillpoint_detectors PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(stillpoint_detectors PUBLIC stillpoint_headers)
