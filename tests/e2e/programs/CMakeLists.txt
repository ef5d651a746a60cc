foreach(program IN ITEMS tangle puppet standoff churn host member)
  add_executable(${program} ${program}.c)
  target_link_libraries(${program} PRIVATE stillpoint Threads::Threads)
  # Places end up in the fixtures of a release, which should not name anybody's checkout.
  target_compile_options(${program} PRIVATE "-fmacro-prefix-map=${CMAKE_CURRENT_SOURCE_DIR}/=")
  set_target_properties(${program} PROPERTIES
                        RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
endforeach()
