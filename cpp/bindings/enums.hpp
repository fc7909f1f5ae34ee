#pragma once

#include <pybind11/native_enum.h>
#include <pybind11/pybind11.h>

#include <initializer_list>
#include <utility>

/// Binds an enumeration under the strings that Python callers write.
template <class Enum>
void bind_enum(const pybind11::module_& module, const char* name,
               std::initializer_list<std::pair<const char*, Enum>> values) {
  pybind11::native_enum<Enum> bound(module, name, "enum.Enum");
  for (const auto& [word, value] : values) bound.value(word, value);
  bound.finalize();
}
