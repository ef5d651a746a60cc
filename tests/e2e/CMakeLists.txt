if(NOT STILLPOINT_PYTHON)
  execute_process(COMMAND "${PROJECT_SOURCE_DIR}/scripts/find-python" OUTPUT_VARIABLE python
                  ERROR_VARIABLE reason OUTPUT_STRIP_TRAILING_WHITESPACE)
  if(NOT python)
    message(FATAL_ERROR "${reason}")
  endif()
  set(STILLPOINT_PYTHON "${python}" CACHE FILEPATH "The Python that runs the tests" FORCE)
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
