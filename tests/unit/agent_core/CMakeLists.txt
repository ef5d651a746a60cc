# Reads reports, for the tests of the core and of the library.
add_library(test_report_reading STATIC reading.c)
target_link_libraries(test_report_reading PUBLIC stillpoint_wire PkgConfig::CMOCKA)

foreach(area IN ITEMS sequence streams reports)
  stillpoint_test(agent_core_${area} SOURCES ${area}.c
                  LIBRARIES stillpoint_agent_core test_report_reading)
endforeach()
