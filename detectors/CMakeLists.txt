# The built-in detectors see the public headers and this folder, and nothing of the server.
add_library(stillpoint_detectors STATIC
            deadlock/core.c deadlock/deadlock.c deadlock/evidence.c deadlock/explain.c
            deadlock/gates.c deadlock/prefetch.c deadlock/solve.c deadlock/table.c
            deadlock/victims.c
            garbage/garbage.c
            rules/agree.c rules/canonical.c rules/detector.c rules/each.c rules/number.c
            rules/rule.c rules/search.c rules/sum.c rules/value.c
            termination/termination.c
            totals/sum.c totals/sheet.c totals/totals.c
            support/arrays.c support/buckets.c support/order.c support/phrase.c)
target_include_directories(stillpoint_detectors PRIVATE "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(stillpoint_detectors PUBLIC stillpoint_headers)

add_library(example_backlog MODULE examples/backlog.c)
target_link_libraries(example_backlog PRIVATE stillpoint_headers)
set_target_properties(example_backlog PROPERTIES OUTPUT_NAME backlog PREFIX "")
