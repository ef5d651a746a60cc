if(NOT TARGET stillpoint_postgres_watcher)
  return()
endif()
stillpoint_test(postgres_ties SOURCES ties.c LIBRARIES stillpoint_postgres_watcher)

# For tests/e2e/test_postgres.py.
add_executable(postgres_late_cancel late_cancel.c)
target_link_libraries(postgres_late_cancel PRIVATE stillpoint_postgres_watcher)
set_target_properties(postgres_late_cancel PROPERTIES
                      RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
