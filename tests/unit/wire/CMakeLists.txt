stillpoint_test(wire SOURCES wire.c LIBRARIES stillpoint_wire)
