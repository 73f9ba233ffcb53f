// Snapshots, checkpoints and images. Link with meniscus::io.
#pragma once

#include <meniscus/io/checkpoint.hpp>
#include <meniscus/io/image_file.hpp>
#include <meniscus/io/snapshot.hpp>
#include <meniscus/meniscus.hpp>
