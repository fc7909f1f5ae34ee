#include "runtime/driver.hpp"

#include <pybind11/pybind11.h>

#include <cstring>
#include <string_view>

namespace py = pybind11;
using coarea::detail::Driver;

namespace {

py::bytes compute(Driver& driver, std::uint64_t paths, std::uint64_t first, std::uint64_t last) {
  std::vector<double> blocks;
  {
    const py::gil_scoped_release released;
    blocks = driver.compute({paths, first, last});
  }
  return {reinterpret_cast<const char*>(blocks.data()), blocks.size() * sizeof(double)};
}

void absorb(Driver& driver, std::string_view bytes) {
  std::vector<double> blocks(bytes.size() / sizeof(double));
  std::memcpy(blocks.data(), bytes.data(), blocks.size() * sizeof(double));
  driver.absorb(blocks);
}

}  // namespace

void bind_driver(const py::module_& module) {
  py::class_<Driver>(module, "Driver")
      .def("pending",
           [](const Driver& driver) {
             const auto [paths, first, last] = driver.pending();
             return py::make_tuple(paths, first, last);
           })
      .def("finished", &Driver::finished)
      .def("compute", &compute)
      .def("absorb", &absorb)
      .def("advance", &Driver::advance, py::call_guard<py::gil_scoped_release>())
      .def("paths_done", &Driver::paths_done);
}
