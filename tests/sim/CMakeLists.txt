# The oracle and the world are linked to none of the shipped code.
file(GLOB oracle_sources CONFIGURE_DEPENDS oracle*.c)
add_library(sim_oracle STATIC ${oracle_sources} coverage.c timeline.c world.c)
target_link_libraries(sim_oracle PUBLIC stillpoint_internal)

add_executable(simulate
               agent_session.c agent_shell.c application.c faults.c group.c knockout.c mail.c
               main.c network.c objects.c round_trip.c run.c scenario.c server_shell.c
               shown_streams.c uplink.c waits.c)
target_link_libraries(simulate PRIVATE sim_oracle stillpoint_agent_core stillpoint_server_core
                                       stillpoint_judge)
target_link_options(simulate PRIVATE LINKER:--wrap=confirm_task_is_unchanged
                                     LINKER:--wrap=channel_state_of LINKER:--wrap=snapshot_add_channel
                                     LINKER:--wrap=queue_books_inherit)
set_target_properties(simulate PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/tests")

if(STILLPOINT_SANITIZE)
  set(seeds 400)
else()
  set(seeds 3000)
endif()
add_test(NAME sim COMMAND simulate --seeds ${seeds})
set_tests_properties(sim PROPERTIES LABELS c TIMEOUT 300)

# Each knock-out must be caught, and for the reason that one would expect.
function(expect_caught part failure)
  add_test(NAME sim_without_${part} COMMAND simulate --seeds 100000 --knock-out ${part})
  set_tests_properties(sim_without_${part} PROPERTIES LABELS c TIMEOUT 300
                       PASS_REGULAR_EXPRESSION "failed: ${failure}.*replay: .* --knock-out ${part}")
endfunction()
expect_caught(markers "progress: still in doubt: .* is not yet settled")
expect_caught(stamps "cut: m[0-9]+ was received before the cut but sent after it")
expect_caught(channel-state "channel:")
expect_caught(confirming "deadlock: .* was reported stuck, but moves")
expect_caught(departed-shares "queue: .* shows")
expect_caught(hold-back "order: .* takes g[0-9]+ (before|where)")
expect_caught(promises "order: .* holds a message back for ever")
