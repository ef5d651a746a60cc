stillpoint_test(config SOURCES test_config.c LIBRARIES stillpoint_config)
stillpoint_test(units SOURCES test_units.c LIBRARIES stillpoint_config)
