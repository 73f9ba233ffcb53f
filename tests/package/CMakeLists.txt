# A user's project. It takes Meniscus from a git URL if it is given one, and from an installation otherwise.
cmake_minimum_required(VERSION 3.24)
project(bubble LANGUAGES CXX)

if(MENISCUS_URL)
  include(FetchContent)
  FetchContent_Declare(meniscus GIT_REPOSITORY ${MENISCUS_URL} GIT_TAG main)
  FetchContent_MakeAvailable(meniscus)
else()
  find_package(meniscus 0.1 REQUIRED)
endif()

add_executable(bubble bubble.cpp)
target_link_libraries(bubble PRIVATE meniscus::meniscus)
add_executable(bubble_with_io EXCLUDE_FROM_ALL bubble.cpp)
target_link_libraries(bubble_with_io PRIVATE meniscus::io)
