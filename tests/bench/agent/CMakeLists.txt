stillpoint_bench(calls SOURCES calls.c LIBRARIES stillpoint)
stillpoint_bench(pause SOURCES pause.c LIBRARIES stillpoint)
stillpoint_bench(idle_watched SOURCES idle.c LIBRARIES stillpoint)
stillpoint_bench(idle_bare SOURCES idle.c)
target_compile_definitions(bench_idle_bare PRIVATE BARE)
stillpoint_bench(messaging SOURCES messaging.c messaging_channel.c messaging_libevent.c
                                   messaging_zeromq.c
                 LIBRARIES stillpoint PkgConfig::ZEROMQ PkgConfig::BENCH_EVENT)
stillpoint_bench(service_watched SOURCES service.c LIBRARIES stillpoint)
stillpoint_bench(service_bare SOURCES service.c)
target_compile_definitions(bench_service_bare PRIVATE BARE)
stillpoint_bench(tracing SOURCES tracing.c LIBRARIES stillpoint)
