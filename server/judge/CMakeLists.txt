add_library(stillpoint_judge STATIC collector.c judge.c line.c)
target_link_libraries(stillpoint_judge PUBLIC stillpoint_snapshot stillpoint_detectors)
