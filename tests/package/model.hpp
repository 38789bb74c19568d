#pragma once

#include <amenable/amenable.hpp>

/// A bead on the unit circle, with x = cos t.
amenable::System<double> bead();
