// Fills a C++ struct from a Python dict, by the names of its fields.
#pragma once

#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <string>
#include <utility>
#include <vector>

namespace coarea::bindings {

namespace py = pybind11;

/// The names in "a, b, c".
std::vector<std::string> split_names(const char* names);

/// The values of `given` in the order of `names`. It must have those keys and no others.
std::vector<py::handle> values_by_name(const py::dict& given, const char* names);

template <class... Fields>
void read_fields(const py::dict& given, const char* names, Fields&... fields) {
  const auto values = values_by_name(given, names);
  auto value = values.begin();
  ((fields = (value++)->cast<Fields>()), ...);
}

template <class Named>
struct Declared {
  const char* name;
  const char* fields;
  Named (*read)(const py::dict&);
};

/// Adds to `module` the function `build(name, fields)`, which gives `finish` of the struct of that
/// name, and the dict `fields` of each struct's field names.
template <class Finish, class... Named>
void bind_named(py::module_& module, Finish finish, Declared<Named>... declared) {
  py::dict fields;
  ((fields[declared.name] = split_names(declared.fields)), ...);
  module.attr("fields") = fields;
  module.def("build", [=](const std::string& name, const py::dict& given) {
    py::object built;
    const auto try_one = [&](const auto& one) {
      if (name == one.name) built = py::cast(finish(one.read(given)));
    };
    (try_one(declared), ...);
    if (!built) throw py::type_error(name + " has no line in the bindings");
    return built;
  });
}

}  // namespace coarea::bindings

/// Declares a struct by the names of all its fields, in any order. Inside `Reader` each name is
/// that member, and the structured binding fails to compile if one is left out.
#define COAREA_NAMED(Named, ...)                                          \
  coarea::bindings::Declared<Named> {                                     \
    #Named, #__VA_ARGS__, [](const pybind11::dict& given) -> Named {      \
      struct Reader : Named {                                             \
        void read(const pybind11::dict& from) {                           \
          coarea::bindings::read_fields(from, #__VA_ARGS__, __VA_ARGS__); \
        }                                                                 \
      } reader{};                                                         \
      reader.read(given);                                                 \
      [[maybe_unused]] auto& [__VA_ARGS__] = static_cast<Named&>(reader); \
      return std::move(static_cast<Named&>(reader));                      \
    }                                                                     \
  }
