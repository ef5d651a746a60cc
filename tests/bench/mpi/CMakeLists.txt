if(TARGET stillpoint_mpi)
  stillpoint_bench(mpi SOURCES mpi.c LIBRARIES PkgConfig::MPI_CHOSEN ${CMAKE_DL_LIBS})
endif()
