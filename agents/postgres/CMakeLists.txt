# The program behind `stillpoint postgres`, which looks for it in ../libexec/stillpoint.
option(STILLPOINT_POSTGRES "Build the PostgreSQL agent, if libpq is there" ON)
if(NOT STILLPOINT_SERVER OR NOT STILLPOINT_POSTGRES)
  return()
endif()
pkg_check_modules(POSTGRES_AGENT IMPORTED_TARGET libpq)
if(NOT POSTGRES_AGENT_FOUND)
  message(STATUS "Leaving out the PostgreSQL agent, which needs libpq (Debian: libpq-dev)")
  return()
endif()

add_library(stillpoint_postgres_watcher STATIC advice.c census.c cycles.c database.c picture.c
            statements.c ties.c timers.c watcher.c wording.c)
target_link_libraries(stillpoint_postgres_watcher
                      PUBLIC stillpoint_agent_shell PkgConfig::POSTGRES_AGENT)

add_executable(stillpoint_postgres main.c)
target_link_libraries(stillpoint_postgres PRIVATE stillpoint_postgres_watcher)
set_target_properties(stillpoint_postgres PROPERTIES OUTPUT_NAME postgres-agent
                      RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/libexec/stillpoint")
install(TARGETS stillpoint_postgres RUNTIME DESTINATION libexec/stillpoint)
