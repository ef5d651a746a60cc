add_library(stillpoint_demo STATIC crew.c demo.c narration.c own_server.c scenario.c
            stage.c)
target_link_libraries(stillpoint_demo PUBLIC stillpoint_internal stillpoint_client stillpoint_json
                      stillpoint_judge PRIVATE stillpoint_spawn)
add_dependencies(stillpoint_demo stillpoint_examples)
