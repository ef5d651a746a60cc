# Language level, warnings, sanitizers and output folders for every target of the project.
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib")
if(top_level AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()

add_compile_definitions(_GNU_SOURCE STILLPOINT_VERSION="${PROJECT_VERSION}")
add_compile_options(-Wall -Wextra -Wshadow -Wconversion -Wformat=2 -Wstrict-prototypes
                    -Wmissing-prototypes -Wvla -fstack-protector-strong)
if(STILLPOINT_WERROR)
  add_compile_options(-Werror)
endif()
if(STILLPOINT_SANITIZE)
  add_compile_options(-fsanitize=${STILLPOINT_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${STILLPOINT_SANITIZE})
endif()

# Internal headers are included by their path from the root, public ones as <stillpoint/...>.
# Detectors and examples get only the second, so they cannot reach into the rest.
add_library(stillpoint_headers INTERFACE)
target_include_directories(stillpoint_headers INTERFACE "${PROJECT_SOURCE_DIR}/include")
add_library(stillpoint_internal INTERFACE)
target_include_directories(stillpoint_internal INTERFACE "${PROJECT_SOURCE_DIR}")
target_link_libraries(stillpoint_internal INTERFACE stillpoint_headers)

# Adds each folder below the current one that has a CMakeLists.txt.
function(stillpoint_add_folders)
  file(GLOB lists CONFIGURE_DEPENDS "${CMAKE_CURRENT_SOURCE_DIR}/*/CMakeLists.txt")
  foreach(list IN LISTS lists)
    get_filename_component(folder "${list}" DIRECTORY)
    add_subdirectory("${folder}")
  endforeach()
endfunction()
