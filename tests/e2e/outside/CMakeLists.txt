# A user's project. With REPOSITORY it fetches the agent; otherwise it finds an installed one.
cmake_minimum_required(VERSION 3.18)
project(Outside LANGUAGES C)

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(Stillpoint GIT_REPOSITORY "${REPOSITORY}" GIT_TAG main)
  FetchContent_MakeAvailable(Stillpoint)
else()
  find_package(Stillpoint 0.1 REQUIRED)
endif()

add_executable(shared program.c)
target_link_libraries(shared PRIVATE Stillpoint::stillpoint)
add_executable(static program.c)
target_link_libraries(static PRIVATE Stillpoint::stillpoint_static)
