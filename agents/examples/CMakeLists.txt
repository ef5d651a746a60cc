# The programs that `stillpoint demo` runs. It looks for them in ../libexec/stillpoint, relative to
# itself, both here and once installed.
if(NOT STILLPOINT_SERVER)
  return()
endif()

add_library(stillpoint_example OBJECT example.c)
target_link_libraries(stillpoint_example PUBLIC stillpoint_headers)
add_custom_target(stillpoint_examples)

function(stillpoint_example name)
  add_executable(example_${name} ${name}.c ${ARGN})
  target_link_libraries(example_${name} PRIVATE stillpoint_example stillpoint_static
                        Threads::Threads)
  # Explanations then say bank.c:88, wherever the source was built.
  target_compile_options(example_${name} PRIVATE "-fmacro-prefix-map=${CMAKE_CURRENT_SOURCE_DIR}/=")
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME ${name}
                        RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/libexec/stillpoint")
  add_dependencies(stillpoint_examples example_${name})
  install(TARGETS example_${name} RUNTIME DESTINATION libexec/stillpoint)
endfunction()

stillpoint_example(bank bank_channels.c bank_sockets.c)
stillpoint_example(deadlock)
stillpoint_example(termination)
stillpoint_example(garbage)

add_subdirectory(brokers)
add_subdirectory(ordering)
