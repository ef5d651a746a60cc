add_library(test_mock_server STATIC mock_server.c)
target_link_libraries(test_mock_server PUBLIC test_report_reading stillpoint_static)

foreach(area IN ITEMS balances cuts waits verdicts life)
  stillpoint_test(agent_${area} SOURCES ${area}.c LIBRARIES test_mock_server)
endforeach()

add_library(test_memory_faults OBJECT memory_faults.c)
target_link_libraries(test_memory_faults PUBLIC stillpoint_internal stillpoint_static)
target_link_options(test_memory_faults INTERFACE
                    LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc
                    LINKER:--wrap=strdup)
stillpoint_test(agent_memory SOURCES memory.c LIBRARIES test_mock_server test_memory_faults)

add_test(NAME agent_exports
         COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/exports.sh" "$<TARGET_FILE:stillpoint>"
                 "$<TARGET_FILE:stillpoint_static>" "${PROJECT_SOURCE_DIR}/include/stillpoint")
