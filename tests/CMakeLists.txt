pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

# stillpoint_test(NAME SOURCES file... LIBRARIES target...) adds one cmocka program.
function(stillpoint_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "" "SOURCES;LIBRARIES")
  add_executable(test_${name} ${test_SOURCES})
  target_link_libraries(test_${name} PRIVATE ${test_LIBRARIES} stillpoint_internal
                                             PkgConfig::CMOCKA)
  set_target_properties(test_${name} PROPERTIES
                        RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
  add_test(NAME ${name} COMMAND test_${name} WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  set_tests_properties(${name} PROPERTIES LABELS c TIMEOUT 300)
endfunction()

stillpoint_add_folders()
