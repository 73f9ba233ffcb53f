// Snapshots, checkpoints and images. Link with meniscus::io.
#pragma once

#include <meniscus/io/images/image_file.hpp>
#include <meniscus/io/meshes/stl.hpp>
#include <meniscus/io/results/checkpoint.hpp>
#include <meniscus/io/results/level_snapshot.hpp>
#include <meniscus/meniscus.hpp>
