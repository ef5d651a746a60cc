cmake_minimum_required(VERSION 3.18)
project(Stillpoint VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Stable-property detection for distributed applications")

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(STILLPOINT_SERVER "Build the server, the command and the demos" ${top_level})
option(STILLPOINT_TESTS "Build the tests" OFF)
option(STILLPOINT_BENCH "Build the benchmark too, with the tests" OFF)
option(STILLPOINT_WERROR "Treat compiler warnings as errors" OFF)
set(STILLPOINT_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined")

include(cmake/Compiler.cmake)
include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

# All that the agent depends on, as pkg-config names it.
set(STILLPOINT_AGENT_MODULES libevent_core libevent_extra libssl>=3 libcrypto)

add_subdirectory(agents)
if(STILLPOINT_SERVER)
  add_subdirectory(detectors)
  add_subdirectory(server)
endif()
if(top_level)
  add_subdirectory(packaging)
endif()
if(STILLPOINT_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
