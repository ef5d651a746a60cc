foreach(program IN ITEMS tangle puppet standoff churn host member)
  add_executable(${program} ${program}.c)
  target_link_libraries(${program} PRIVATE stillpoint Threads::Threads)
  set_target_properties(${program} PROPERTIES
                        RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
endforeach()
