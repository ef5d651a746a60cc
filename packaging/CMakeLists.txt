# What `cmake --install` and `make package` deliver. The examples and the optional agents install
# themselves.
include(CMakePackageConfigHelpers)

install(TARGETS stillpoint stillpoint_static EXPORT StillpointTargets
        INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(DIRECTORY "${PROJECT_SOURCE_DIR}/include/stillpoint" TYPE INCLUDE COMPONENT headers)

set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/Stillpoint")
install(EXPORT StillpointTargets NAMESPACE Stillpoint:: DESTINATION "${package_folder}")
configure_file(StillpointConfig.cmake.in StillpointConfig.cmake @ONLY)
write_basic_package_version_file(StillpointConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/StillpointConfig.cmake"
              "${CMAKE_CURRENT_BINARY_DIR}/StillpointConfigVersion.cmake"
        DESTINATION "${package_folder}")

# Paths are relative to the file itself, so the prefix may be chosen, or moved, after the build.
file(RELATIVE_PATH up_to_include "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(JOIN STILLPOINT_AGENT_MODULES " " private_modules)
string(REPLACE ">=" " >= " private_modules "${private_modules}")
configure_file(stillpoint.pc.in stillpoint.pc @ONLY)
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/stillpoint.pc"
        DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

if(NOT STILLPOINT_SERVER)
  return()
endif()

install(TARGETS stillpoint_command)
install(FILES completion.bash DESTINATION "${CMAKE_INSTALL_DATADIR}/bash-completion/completions"
        RENAME stillpoint)
install(DIRECTORY "${PROJECT_SOURCE_DIR}/conf/" DESTINATION "${CMAKE_INSTALL_DATADIR}/stillpoint"
        PATTERN "*.service.in" EXCLUDE)
install(DIRECTORY "${PROJECT_SOURCE_DIR}/docs" DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/stillpoint")
install(FILES "${PROJECT_SOURCE_DIR}/README.md" DESTINATION "${CMAKE_INSTALL_DATADIR}/doc/stillpoint")
install(FILES sysusers.conf DESTINATION lib/sysusers.d RENAME stillpoint.conf)

# The unit names the command by its full path, which is known only when installing.
install(CODE "
  get_filename_component(prefix \"\${CMAKE_INSTALL_PREFIX}\" ABSOLUTE)
  get_filename_component(command \"${CMAKE_INSTALL_BINDIR}/stillpoint\" ABSOLUTE BASE_DIR \"\${prefix}\")
  configure_file(\"${PROJECT_SOURCE_DIR}/conf/stillpoint.service.in\"
                 \"${CMAKE_CURRENT_BINARY_DIR}/stillpoint.service\" @ONLY)")
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/stillpoint.service" DESTINATION lib/systemd/system)

if(NOT CMAKE_CROSSCOMPILING AND NOT STILLPOINT_SANITIZE)
  add_custom_command(OUTPUT stillpoint.1
                     COMMAND "${CMAKE_CURRENT_SOURCE_DIR}/manual-page"
                             "$<TARGET_FILE:stillpoint_command>" stillpoint.1
                     DEPENDS stillpoint_command manual-page VERBATIM)
  add_custom_target(stillpoint_manual ALL DEPENDS stillpoint.1)
  install(FILES "${CMAKE_CURRENT_BINARY_DIR}/stillpoint.1" DESTINATION "${CMAKE_INSTALL_MANDIR}/man1")
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME stillpoint)
set(CPACK_PACKAGE_CONTACT "The Stillpoint maintainers")
set(CPACK_PACKAGE_DESCRIPTION "\
Finds deadlock, termination, garbage and broken totals from consistent
snapshots. This package has the server, the command and the agent library.")
set(CPACK_SET_DESTDIR ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libevent-dev, libssl-dev")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA "${CMAKE_CURRENT_SOURCE_DIR}/postinst")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_OUTPUT_CONFIG_FILE "${PROJECT_BINARY_DIR}/CPackConfig.cmake")
include(CPack)
