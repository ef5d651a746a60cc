# Any build with tests compiles the targets. Only that of scripts/fuzz links them with libFuzzer.
add_library(fuzz_harness STATIC agent_player.c harness.c server_player.c)
target_link_libraries(fuzz_harness PUBLIC stillpoint_agent_core stillpoint_config stillpoint_judge
                                          stillpoint_server_core)
add_executable(fuzz_seeds seeds.c)
target_link_libraries(fuzz_seeds PRIVATE fuzz_harness)
add_custom_target(fuzzers DEPENDS fuzz_seeds)

foreach(name IN ITEMS channel config coordinator document session stamp trace)
  if(STILLPOINT_SANITIZE MATCHES fuzzer)
    add_executable(fuzz_${name} ${name}.c)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(fuzz_${name} OBJECT ${name}.c)
  endif()
  target_link_libraries(fuzz_${name} PRIVATE fuzz_harness)
  add_dependencies(fuzzers fuzz_${name})
endforeach()
target_link_libraries(fuzz_trace PRIVATE stillpoint_trace)
