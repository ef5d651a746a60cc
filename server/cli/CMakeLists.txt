file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(stillpoint_command ${sources})
set_target_properties(stillpoint_command PROPERTIES OUTPUT_NAME stillpoint)

# For the commands that ask a server.
target_link_libraries(stillpoint_command PRIVATE stillpoint_client stillpoint_judge)

# For check.
target_link_libraries(stillpoint_command PRIVATE stillpoint_judge)

# For demo.
target_link_libraries(stillpoint_command PRIVATE stillpoint_demo)

# For options.
target_link_libraries(stillpoint_command PRIVATE stillpoint_config)
# For serve and export.
target_link_libraries(stillpoint_command PRIVATE stillpoint_http stillpoint_store)

# For trace.
target_link_libraries(stillpoint_command PRIVATE stillpoint_trace)
