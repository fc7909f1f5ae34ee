#include <pybind11/pybind11.h>

void bind_density(pybind11::module_ /*module*/) {}
