if(NOT STILLPOINT_BENCH)
  return()
endif()
pkg_check_modules(ZEROMQ REQUIRED IMPORTED_TARGET libzmq)
pkg_check_modules(BENCH_EVENT REQUIRED IMPORTED_TARGET libevent_core)

add_library(bench_sampling STATIC sampling.c)
target_link_libraries(bench_sampling PUBLIC stillpoint_internal Threads::Threads)

# stillpoint_bench(NAME SOURCES file... LIBRARIES target...) adds a program for a rows_*.py to run.
add_custom_target(benchmarks)
function(stillpoint_bench name)
  cmake_parse_arguments(PARSE_ARGV 1 bench "" "" "SOURCES;LIBRARIES")
  add_executable(bench_${name} ${bench_SOURCES})
  target_link_libraries(bench_${name} PRIVATE bench_sampling ${bench_LIBRARIES})
  set_target_properties(bench_${name} PROPERTIES
                        RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
  add_dependencies(benchmarks bench_${name})
endfunction()

stillpoint_add_folders()
