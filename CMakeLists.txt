# Builds the library with cargo and installs it for C, C++ and Fortran hosts. See docs/install.md.
cmake_minimum_required(VERSION 3.20)

file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version}")
file(STRINGS build.rs abi_version REGEX "^const ABI_VERSION")
string(REGEX REPLACE ".*= ([0-9]+).*" "\\1" abi_version "${abi_version}")
project(Rarefy VERSION ${version} LANGUAGES C)

include(CheckLanguage)
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  set(has_fortran ON)
else()
  set(has_fortran OFF)
endif()
option(RAREFY_FORTRAN "Compile the Fortran module" ${has_fortran})
set(RAREFY_CARGO_PROFILE release CACHE STRING "The cargo profile: release or dev")
find_program(RAREFY_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" REQUIRED)

if(DEFINED ENV{CARGO_TARGET_DIR})
  get_filename_component(cargo_target "$ENV{CARGO_TARGET_DIR}" ABSOLUTE)
else()
  set(cargo_target "${PROJECT_BINARY_DIR}/cargo")
endif()
string(REGEX REPLACE "^dev$" debug profile_folder "${RAREFY_CARGO_PROFILE}")
# With a target, even the machine's own, cargo builds into a folder of that name.
set(RAREFY_CARGO_TARGET "$ENV{CARGO_BUILD_TARGET}" CACHE STRING "The Rust target, or empty for this machine's")
if(RAREFY_CARGO_TARGET)
  set(target_flags --target ${RAREFY_CARGO_TARGET})
  set(cargo_output "${cargo_target}/${RAREFY_CARGO_TARGET}/${profile_folder}")
else()
  set(target_flags "")
  set(cargo_output "${cargo_target}/${profile_folder}")
endif()

set(linker_name librarefy${CMAKE_SHARED_LIBRARY_SUFFIX})
if(APPLE)
  set(soname librarefy.${abi_version}.dylib)
else()
  set(soname librarefy.so.${abi_version})
endif()
# What Rust's standard library needs in a static link.
set(system_libraries pthread m ${CMAKE_DL_LIBS})

# Cargo knows best what is stale, so it always runs. Copies keep a later cargo build out of the installation.
add_custom_target(rarefy ALL
  COMMAND "${CMAKE_COMMAND}" -E env --unset=CARGO_BUILD_TARGET
          "${RAREFY_CARGO}" build --lib --locked --no-default-features ${target_flags}
          --profile ${RAREFY_CARGO_PROFILE} --target-dir "${cargo_target}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${cargo_output}/${linker_name}" "${PROJECT_BINARY_DIR}/${soname}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${cargo_output}/librarefy.a" "${PROJECT_BINARY_DIR}"
  COMMAND "${CMAKE_COMMAND}" -E create_symlink ${soname} "${PROJECT_BINARY_DIR}/${linker_name}"
  BYPRODUCTS "${PROJECT_BINARY_DIR}/${soname}" "${PROJECT_BINARY_DIR}/librarefy.a"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)
install(PROGRAMS "${PROJECT_BINARY_DIR}/${soname}" TYPE LIB)
install(FILES "${PROJECT_BINARY_DIR}/${linker_name}" "${PROJECT_BINARY_DIR}/librarefy.a" TYPE LIB)
install(DIRECTORY include/ TYPE INCLUDE)

# For add_subdirectory and FetchContent: the targets that find_package gives.
add_library(Rarefy::rarefy SHARED IMPORTED GLOBAL)
set_target_properties(Rarefy::rarefy PROPERTIES
  IMPORTED_LOCATION "${PROJECT_BINARY_DIR}/${soname}"
  IMPORTED_SONAME ${soname})
add_library(Rarefy::rarefy_static STATIC IMPORTED GLOBAL)
set_target_properties(Rarefy::rarefy_static PROPERTIES
  IMPORTED_LOCATION "${PROJECT_BINARY_DIR}/librarefy.a"
  INTERFACE_LINK_LIBRARIES "${system_libraries}")
foreach(kind "" _static)
  target_include_directories(Rarefy::rarefy${kind} INTERFACE "${PROJECT_SOURCE_DIR}/include")
  add_dependencies(Rarefy::rarefy${kind} rarefy)
endforeach()

set(packages rarefy)
if(RAREFY_FORTRAN)
  enable_language(Fortran)
  add_library(rarefy_fortran STATIC include/rarefy.f90)
  set_target_properties(rarefy_fortran PROPERTIES
    POSITION_INDEPENDENT_CODE ON
    Fortran_MODULE_DIRECTORY "${PROJECT_BINARY_DIR}/modules")
  file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/modules")
  target_include_directories(rarefy_fortran INTERFACE "${PROJECT_BINARY_DIR}/modules")
  foreach(kind "" _static)
    # The module calls the library, so the linker must meet it first.
    add_library(Rarefy::fortran${kind} INTERFACE IMPORTED GLOBAL)
    target_link_libraries(Rarefy::fortran${kind} INTERFACE rarefy_fortran Rarefy::rarefy${kind})
  endforeach()
  install(TARGETS rarefy_fortran)
  # A module file suits one compiler only, so it lies with the libraries.
  install(DIRECTORY "${PROJECT_BINARY_DIR}/modules/" DESTINATION ${CMAKE_INSTALL_LIBDIR}/rarefy/fortran)
  list(APPEND packages rarefy-fortran)
endif()

# Both kinds of package file find the rest from where they lie, so an installation can be moved.
set(templates "${PROJECT_SOURCE_DIR}/src/ffi/install")
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Rarefy)
configure_package_config_file("${templates}/RarefyConfig.cmake.in" RarefyConfig.cmake
  INSTALL_DESTINATION ${package_folder}
  PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(RarefyConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/RarefyConfig.cmake" "${PROJECT_BINARY_DIR}/RarefyConfigVersion.cmake"
  DESTINATION ${package_folder})

file(RELATIVE_PATH to_headers "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(JOIN system_libraries " -l" system_flags)
foreach(package IN LISTS packages)
  configure_file("${templates}/${package}.pc.in" ${package}.pc @ONLY)
  install(FILES "${PROJECT_BINARY_DIR}/${package}.pc" DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endforeach()
