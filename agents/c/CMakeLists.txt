pkg_check_modules(STILLPOINT_AGENT REQUIRED IMPORTED_TARGET ${STILLPOINT_AGENT_MODULES})

file(GLOB sources CONFIGURE_DEPENDS *.c channel/*.c)
add_library(stillpoint_agent_shell OBJECT ${sources})
target_link_libraries(stillpoint_agent_shell
                      PUBLIC stillpoint_agent_core stillpoint_tls PkgConfig::STILLPOINT_AGENT
                             Threads::Threads)
set(objects $<TARGET_OBJECTS:stillpoint_agent_shell> $<TARGET_OBJECTS:stillpoint_agent_core>
            $<TARGET_OBJECTS:stillpoint_tls> $<TARGET_OBJECTS:stillpoint_wire>)

# nodelete: exiting threads and fork() call into the library for the life of the process.
add_library(stillpoint SHARED ${objects})
target_link_libraries(stillpoint PUBLIC $<BUILD_INTERFACE:stillpoint_headers> Threads::Threads
                                 PRIVATE PkgConfig::STILLPOINT_AGENT)
target_link_options(stillpoint PRIVATE LINKER:-z,nodelete LINKER:-Bsymbolic-functions
                    "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")
set_target_properties(stillpoint PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0
                      LINK_DEPENDS "${CMAKE_CURRENT_SOURCE_DIR}/exports.map")

# The archive holds one object whose internal symbols are local, so that they cannot clash with the
# host's.
set(sealed "${CMAKE_CURRENT_BINARY_DIR}/stillpoint.o")
add_custom_command(OUTPUT "${sealed}"
                   COMMAND "${CMAKE_LINKER}" -r -o "${sealed}" ${objects}
                   COMMAND "${CMAKE_OBJCOPY}" --localize-hidden "${sealed}"
                   DEPENDS stillpoint_agent_shell stillpoint_agent_core stillpoint_tls
                           stillpoint_wire ${objects}
                   COMMAND_EXPAND_LISTS VERBATIM)
add_library(stillpoint_static STATIC "${sealed}")
target_link_libraries(stillpoint_static
                      PUBLIC $<BUILD_INTERFACE:stillpoint_headers> PkgConfig::STILLPOINT_AGENT
                             Threads::Threads)
set_target_properties(stillpoint_static PROPERTIES OUTPUT_NAME stillpoint LINKER_LANGUAGE C
                      ARCHIVE_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")

add_library(Stillpoint::stillpoint ALIAS stillpoint)
add_library(Stillpoint::stillpoint_static ALIAS stillpoint_static)
