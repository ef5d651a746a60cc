add_library(channel_fixture STATIC fixture.c proxy.c trio.c)
target_link_libraries(channel_fixture PUBLIC stillpoint_static stillpoint_wire PkgConfig::CMOCKA
                                             Threads::Threads)
pkg_check_modules(CHANNEL_TEST_EVENT REQUIRED IMPORTED_TARGET libevent_core)

foreach(name delivery members ordering peers protocol snapshot tls)
  stillpoint_test(channel_${name} SOURCES ${name}_test.c LIBRARIES channel_fixture)
endforeach()
stillpoint_test(channel_event_loop SOURCES event_loop_test.c
                LIBRARIES channel_fixture PkgConfig::CHANNEL_TEST_EVENT)
stillpoint_test(channel_memory SOURCES memory_test.c LIBRARIES channel_fixture test_memory_faults)

# A page's example, as it stands there. Its agents get an address that no server can have.
function(channel_example name page output)
  set(manual "${PROJECT_SOURCE_DIR}/docs/${page}")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${manual}")
  file(READ "${manual}" text)
  string(REGEX REPLACE ".*```c\n([^`]*)```.*" "\\1" example "${text}")
  file(CONFIGURE OUTPUT ${name}.c CONTENT "@example@" @ONLY)
  add_executable(test_${name} "${CMAKE_CURRENT_BINARY_DIR}/${name}.c")
  target_link_libraries(test_${name} PRIVATE stillpoint)
  set_target_properties(test_${name} PROPERTIES
                        RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
  add_test(NAME ${name} COMMAND test_${name})
  set_tests_properties(${name} PROPERTIES LABELS c TIMEOUT 300
                       ENVIRONMENT STILLPOINT_SERVER=127.0.0.1:0
                       PASS_REGULAR_EXPRESSION "${output}")
endfunction()
channel_example(channel_example channels.md "^order from paris: wine\n$")
channel_example(channel_ordering_example ordering.md "^.1 then .2\n.1 then .2\n$")
