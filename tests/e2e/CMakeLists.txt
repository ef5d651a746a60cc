# The first python3 on PATH is often a private one that cannot see the system's pytest.
if(NOT STILLPOINT_PYTHON)
  string(REPLACE ":" ";" folders "$ENV{PATH}:/usr/bin")
  foreach(folder IN LISTS folders)
    execute_process(COMMAND "${folder}/python3" -c "import pytest"
                    RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(NOT failed)
      set(STILLPOINT_PYTHON "${folder}/python3" CACHE FILEPATH "A Python that has pytest" FORCE)
      break()
    endif()
  endforeach()
endif()
if(NOT STILLPOINT_PYTHON)
  message(FATAL_ERROR "The tests need a python3 with pytest (Debian: python3-pytest)")
endif()

file(GLOB files CONFIGURE_DEPENDS test_*.py)
foreach(file IN LISTS files)
  get_filename_component(name "${file}" NAME_WE)
  string(REGEX REPLACE "^test_" "e2e_" name "${name}")
  add_test(NAME ${name} COMMAND "${STILLPOINT_PYTHON}" -B -m pytest -q -p no:cacheprovider "${file}"
           WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  set_tests_properties(${name} PROPERTIES LABELS e2e TIMEOUT 600
                       ENVIRONMENT "STILLPOINT_BUILD=${PROJECT_BINARY_DIR}")
endforeach()

add_subdirectory(programs)
