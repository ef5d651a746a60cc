add_library(stillpoint_agent_core STATIC
            clock.c cut.c directory.c error.c image.c inbound.c knowledge.c labels.c order.c
            outbound.c process.c recording.c sequence.c session.c task.c tracer.c)
target_link_libraries(stillpoint_agent_core PUBLIC stillpoint_wire)
