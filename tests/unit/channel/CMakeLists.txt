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

# The manual's example, as it stands there. Its agents get an address that no server can have.
set(manual "${PROJECT_SOURCE_DIR}/docs/channels.md")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${manual}")
file(READ "${manual}" text)
string(REGEX REPLACE ".*```c\n([^`]*)```.*" "\\1" example "${text}")
file(CONFIGURE OUTPUT example.c CONTENT "@example@" @ONLY)
add_executable(test_channel_example "${CMAKE_CURRENT_BINARY_DIR}/example.c")
target_link_libraries(test_channel_example PRIVATE stillpoint)
set_target_properties(test_channel_example PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
add_test(NAME channel_example COMMAND test_channel_example)
set_tests_properties(channel_example PROPERTIES LABELS c TIMEOUT 300
                     ENVIRONMENT STILLPOINT_SERVER=127.0.0.1:0
                     PASS_REGULAR_EXPRESSION "^order from paris: wine\n$")
