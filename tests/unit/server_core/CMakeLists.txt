add_library(server_core_rig STATIC rig.c actor.c)
target_link_libraries(server_core_rig PUBLIC stillpoint_server_core stillpoint_judge
                                             PkgConfig::CMOCKA)

foreach(subject rounds streams membership departures tasks hostile)
  stillpoint_test(server_core_${subject} SOURCES ${subject}.c LIBRARIES server_core_rig)
endforeach()
