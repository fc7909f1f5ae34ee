#pragma once

#include "coarea/models.hpp"

/// A validated model. The bare variant would be unpacked by pybind11 on every call.
struct CheckedModel {
  coarea::Model model;
};
