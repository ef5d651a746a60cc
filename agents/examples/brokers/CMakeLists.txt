# Each is built if its library is there. They are not installed, so no package depends on a broker.
function(stillpoint_broker_example name module)
  pkg_check_modules(EXAMPLE_${name} QUIET IMPORTED_TARGET ${module})
  if(NOT EXAMPLE_${name}_FOUND)
    message(STATUS "Leaving out example-${name}: ${module} was not found")
    return()
  endif()
  add_executable(example_${name} ${name}.c)
  target_link_libraries(example_${name} PRIVATE stillpoint PkgConfig::EXAMPLE_${name})
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME example-${name})
endfunction()

stillpoint_broker_example(zeromq libzmq)
stillpoint_broker_example(nats libnats)
