stillpoint_test(deadlock_rules SOURCES deadlock_rules.c LIBRARIES stillpoint_judge)
stillpoint_test(detectors SOURCES detectors.c LIBRARIES stillpoint_judge)
stillpoint_test(detector_scale SOURCES scale.c LIBRARIES stillpoint_judge)
stillpoint_test(judge SOURCES judge.c LIBRARIES stillpoint_judge)
