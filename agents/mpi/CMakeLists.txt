# The library that `stillpoint mpi` preloads. The command looks for it in ../libexec/stillpoint,
# relative to itself, both here and once installed.
set(STILLPOINT_MPI_MODULE "" CACHE STRING
    "pkg-config's name for the MPI to watch, such as mpich; empty for the first that is found")
option(STILLPOINT_MPI "Build the MPI agent, if MPI and libdw are there" ON)

# Nothing that is sanitized can be preloaded into a launcher that is not.
if(NOT STILLPOINT_MPI OR NOT STILLPOINT_SERVER OR STILLPOINT_SANITIZE)
  return()
endif()

pkg_check_modules(MPI_DWARF QUIET IMPORTED_TARGET GLOBAL libdw libelf)
if(STILLPOINT_MPI_MODULE)
  pkg_check_modules(MPI_CHOSEN REQUIRED IMPORTED_TARGET GLOBAL ${STILLPOINT_MPI_MODULE})
else()
  pkg_search_module(MPI_CHOSEN QUIET IMPORTED_TARGET GLOBAL ompi-c mpich)
endif()
if(NOT MPI_CHOSEN_FOUND OR NOT MPI_DWARF_FOUND)
  message(STATUS "Leaving out the MPI agent: it needs MPI and libdw")
  return()
endif()

# stillpoint_mpi_agent(TARGET MPI_TARGET FOLDER) builds the agent for one MPI.
function(stillpoint_mpi_agent target mpi folder)
  set(here "${CMAKE_CURRENT_FUNCTION_LIST_DIR}")
  file(GLOB sources CONFIGURE_DEPENDS "${here}/*.c")
  add_library(${target} MODULE ${sources})
  target_link_libraries(${target} PRIVATE ${mpi} PkgConfig::MPI_DWARF ${CMAKE_DL_LIBS}
                        stillpoint_agent_shell stillpoint_agent_core stillpoint_tls stillpoint_wire)
  # Not every mpi.h marks its functions as visible, so the version script alone hides the rest.
  target_compile_options(${target} PRIVATE -fno-plt -fno-semantic-interposition)
  target_link_options(${target} PRIVATE LINKER:--no-undefined
                      "LINKER:--version-script=${here}/exports.map")
  set_target_properties(${target} PROPERTIES OUTPUT_NAME stillpoint-mpi C_VISIBILITY_PRESET default
                        LIBRARY_OUTPUT_DIRECTORY "${folder}" LINK_DEPENDS "${here}/exports.map"
                        INSTALL_RPATH_USE_LINK_PATH ON)
endfunction()

stillpoint_mpi_agent(stillpoint_mpi PkgConfig::MPI_CHOSEN
                     "${PROJECT_BINARY_DIR}/libexec/stillpoint")
install(TARGETS stillpoint_mpi LIBRARY DESTINATION libexec/stillpoint)
