stillpoint_test(audit_keeper SOURCES keeper.c rig.c LIBRARIES stillpoint_audit)
stillpoint_test(audit_storage SOURCES storage.c rig.c LIBRARIES stillpoint_store)
stillpoint_test(audit_notation SOURCES notation.c LIBRARIES stillpoint_audit)
