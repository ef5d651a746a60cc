stillpoint_test(store SOURCES test_store.c LIBRARIES stillpoint_store)
