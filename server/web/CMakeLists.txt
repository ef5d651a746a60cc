option(STILLPOINT_PAGE "Build the page into the server, which takes Node and the npm registry" ON)

# Configuring again is how one asks for another try at a page that was left out.
set(attempt "${CMAKE_CURRENT_BINARY_DIR}/attempt")
if(NOT EXISTS "${attempt}" OR EXISTS "${CMAKE_CURRENT_BINARY_DIR}/failed")
  file(TOUCH "${attempt}")
endif()

file(GLOB_RECURSE page_sources CONFIGURE_DEPENDS page/*)
add_custom_command(
  OUTPUT files.c
  COMMAND "${CMAKE_COMMAND}" "-DWANTED=${STILLPOINT_PAGE}" -P "${CMAKE_CURRENT_SOURCE_DIR}/bundle.cmake"
  DEPENDS bundle.cmake package-lock.json left-out.html ${page_sources} "${attempt}"
  COMMENT "Bundling the page"
  VERBATIM)
add_library(stillpoint_web STATIC "${CMAKE_CURRENT_BINARY_DIR}/files.c")
target_link_libraries(stillpoint_web PUBLIC stillpoint_internal)
