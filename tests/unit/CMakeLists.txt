stillpoint_add_folders()
