pkg_check_modules(CLUSTER_EVENT REQUIRED IMPORTED_TARGET libevent_extra libevent_openssl)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(stillpoint_cluster STATIC ${sources})
target_link_libraries(stillpoint_cluster PUBLIC stillpoint_service PkgConfig::CLUSTER_EVENT)
