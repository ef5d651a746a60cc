pkg_check_modules(IGRAPH REQUIRED IMPORTED_TARGET igraph)

stillpoint_bench(detectors SOURCES detectors.c shapes.c LIBRARIES stillpoint_judge PkgConfig::IGRAPH)
stillpoint_bench(crowd herd SOURCES crowd.c LIBRARIES stillpoint)
stillpoint_bench(sockets SOURCES sockets.c)
stillpoint_bench(embrace SOURCES embrace.c LIBRARIES stillpoint)
stillpoint_bench(herd SOURCES herd.c LIBRARIES stillpoint)
