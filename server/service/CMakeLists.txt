pkg_check_modules(EVENT_THREADS REQUIRED IMPORTED_TARGET libevent_core libevent_pthreads)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(stillpoint_service STATIC ${sources})
target_link_libraries(stillpoint_service
                      PUBLIC stillpoint_config stillpoint_server_core stillpoint_herald stillpoint_json stillpoint_security
                             stillpoint_judge stillpoint_snapshot stillpoint_store stillpoint_wire
                             PkgConfig::EVENT_THREADS Threads::Threads)
target_link_libraries(stillpoint_service PUBLIC stillpoint_metrics stillpoint_plugin stillpoint_trace)
# Each calls the other.
target_link_libraries(stillpoint_service PRIVATE stillpoint_alerts stillpoint_cluster)
