# For plain CMake, an ESP-IDF component, and a Zephyr module.
cmake_minimum_required(VERSION 3.16)

file(GLOB PYTRACKER_SOURCES "${CMAKE_CURRENT_LIST_DIR}/pt_*.c")

if(ESP_PLATFORM)
    idf_component_register(SRCS ${PYTRACKER_SOURCES} INCLUDE_DIRS .)
    return()
endif()

if(COMMAND zephyr_library)
    zephyr_library()
    zephyr_library_sources(${PYTRACKER_SOURCES})
    zephyr_include_directories(.)
    return()
endif()

project(pytracker VERSION 0.2.0 LANGUAGES C)
include(CheckLibraryExists)
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

option(PYTRACKER_DOUBLE "Compute in double, not float" OFF)

add_library(pytracker STATIC ${PYTRACKER_SOURCES})
add_library(pytracker::pytracker ALIAS pytracker)
target_compile_features(pytracker PRIVATE c_std_99)
target_include_directories(pytracker PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
if(PYTRACKER_DOUBLE)
    target_compile_definitions(pytracker PUBLIC PT_DOUBLE=1)
endif()
check_library_exists(m sqrtf "" PYTRACKER_HAS_LIBM)
if(PYTRACKER_HAS_LIBM)
    target_link_libraries(pytracker PRIVATE m)
endif()

set(PYTRACKER_CMAKE_DIR ${CMAKE_INSTALL_LIBDIR}/cmake/pytracker)
write_basic_package_version_file(pytracker-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS pytracker EXPORT pytracker)
install(FILES pytracker.h pytracker_int.h TYPE INCLUDE)
install(EXPORT pytracker NAMESPACE pytracker:: FILE pytracker-config.cmake
    DESTINATION ${PYTRACKER_CMAKE_DIR})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/pytracker-config-version.cmake
    DESTINATION ${PYTRACKER_CMAKE_DIR})
