stillpoint_test(snapshot SOURCES snapshot.c LIBRARIES stillpoint_snapshot)
