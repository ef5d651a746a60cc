# The programs that tests/e2e/test_mpi.py runs.
if(NOT TARGET stillpoint_mpi)
  return()
endif()

function(mpi_program name mpi)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE ${mpi} Threads::Threads)
  # Every call keeps its own line: none is merged with another, or made a jump.
  target_compile_options(${name} PRIVATE -g -O0)
  set_target_properties(${name} PROPERTIES ENABLE_EXPORTS ON
                        RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")
endfunction()

set(pairs pairs.c messages.c requests.c collectives.c lives.c)
mpi_program(mpi_pairs PkgConfig::MPI_CHOSEN ${pairs})
mpi_program(mpi_bypassing PkgConfig::MPI_CHOSEN bypassing.c)

pkg_check_modules(MPICH REQUIRED IMPORTED_TARGET mpich)
stillpoint_mpi_agent(stillpoint_mpich PkgConfig::MPICH "${PROJECT_BINARY_DIR}/tests/mpich")
mpi_program(mpich_pairs PkgConfig::MPICH ${pairs})
# GCC takes MPICH's MPI_STATUSES_IGNORE for an array without room.
target_compile_options(mpich_pairs PRIVATE $<$<C_COMPILER_ID:GNU>:-Wno-stringop-overflow>)
