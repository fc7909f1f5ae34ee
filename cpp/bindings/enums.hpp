#pragma once

#include <pybind11/native_enum.h>
#include <pybind11/pybind11.h>

#include <initializer_list>
#include <string_view>
#include <utility>

/// The strings that Python callers write for an enumeration's values.
template <class Enum>
using Words = std::initializer_list<std::pair<const char*, Enum>>;

template <class Enum>
void bind_enum(const pybind11::module_& module, const char* name, Words<Enum> values) {
  pybind11::native_enum<Enum> bound(module, name, "enum.Enum");
  for (const auto& [word, value] : values) bound.value(word, value);
  bound.finalize();
}

// On every pricing call the words themselves cross, since Python's enumerations are slow.

template <class Enum>
pybind11::tuple listed(Words<Enum> values) {
  pybind11::list words;
  for (const auto& entry : values) words.append(entry.first);
  return pybind11::tuple(words);
}

template <class Enum>
Enum value_of(Words<Enum> values, const pybind11::handle& word) {
  const auto text = word.cast<std::string_view>();
  for (const auto& [known, value] : values) {
    if (text == known) return value;
  }
  throw pybind11::value_error("the core does not know the word " + std::string(text));
}

template <class Enum>
const char* word_of(Words<Enum> values, Enum value) {
  for (const auto& [word, known] : values) {
    if (value == known) return word;
  }
  throw pybind11::value_error("the core has no word for a value");
}
