add_library(test_mock_server STATIC mock_server.c)
target_link_libraries(test_mock_server PUBLIC test_report_reading stillpoint_static)

foreach(area IN ITEMS cuts waits life)
  stillpoint_test(agent_${area} SOURCES ${area}.c LIBRARIES test_mock_server)
endforeach()

add_test(NAME agent_exports
         COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/exports.sh" "$<TARGET_FILE:stillpoint>"
                 "$<TARGET_FILE:stillpoint_static>" "${PROJECT_SOURCE_DIR}/include/stillpoint")
