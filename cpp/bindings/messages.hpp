#pragma once

#include <pybind11/pybind11.h>

#include "coarea/message.hpp"
#include "enums.hpp"

namespace coarea::bindings {

/// A message as a list of (kind, text, number).
inline pybind11::list pieces_of(const detail::Message& message) {
  using Kind = detail::Message::Kind;
  const Words<Kind> kinds{{"words", Kind::words},
                          {"argument", Kind::argument},
                          {"value", Kind::value},
                          {"time", Kind::time},
                          {"asset", Kind::asset}};
  pybind11::list pieces;
  for (const auto& [kind, text, number] : message.pieces())
    pieces.append(pybind11::make_tuple(word_of(kinds, kind), text, number));
  return pieces;
}

}  // namespace coarea::bindings
