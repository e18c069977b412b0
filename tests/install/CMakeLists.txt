# A host's project, which tests/install.sh builds outside the checkout.
cmake_minimum_required(VERSION 3.20)
project(Host LANGUAGES C CXX Fortran)
if(RAREFY_CHECKOUT)
  add_subdirectory("${RAREFY_CHECKOUT}" rarefy)
else()
  find_package(Rarefy 0.1 REQUIRED COMPONENTS Fortran)
endif()

foreach(kind "" _static)
  add_executable(c${kind} finite_volume.c)
  target_link_libraries(c${kind} PRIVATE Rarefy::rarefy${kind} m)

  add_executable(fortran${kind} muscl.f90 reference.f90 finite_volume.f90)
  set_target_properties(fortran${kind} PROPERTIES Fortran_MODULE_DIRECTORY modules${kind})
  target_link_libraries(fortran${kind} PRIVATE Rarefy::fortran${kind})
endforeach()

add_executable(cpp shock_tube.cpp)
target_link_libraries(cpp PRIVATE Rarefy::rarefy)
