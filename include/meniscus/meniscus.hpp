// The whole library, but for files: see meniscus/io.hpp.
#pragma once

#include <iostream>
#include <meniscus/core/runtime.hpp>
#include <meniscus/diagnostics/drops.hpp>
#include <meniscus/diagnostics/samples.hpp>
#include <meniscus/diagnostics/totals.hpp>
#include <meniscus/geometry/mesh.hpp>
#include <meniscus/geometry/voxels.hpp>
#include <meniscus/laboratory/diffusivity.hpp>
#include <meniscus/laboratory/permeability.hpp>
#include <meniscus/physics/polymer.hpp>
#include <meniscus/physics/shear_thinning.hpp>
#include <meniscus/physics/surfactant.hpp>
#include <meniscus/physics/varying_tension.hpp>
#include <meniscus/stepping/baseline_steppers.hpp>
#include <meniscus/stepping/subcycling_stepper.hpp>
