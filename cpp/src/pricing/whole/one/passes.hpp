#pragma once

#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include "pricing/whole/form/automaton.hpp"
#include "pricing/whole/one/columns.hpp"
#include "pricing/whole/one/stride.hpp"

namespace coarea::detail::whole {

/// Both passes over an automaton's steps, on one lattice. What it is given must outlive it.
class LinePasses {
 public:
  LinePasses(const Automaton& automaton, const std::vector<double>& discounts,
             const Diffusion& diffusion, std::vector<double> prices, std::vector<Pace> paces);

  [[nodiscard]] const std::vector<double>& prices() const { return lattice_.prices(); }
  /// The values at the first step's start. `forward` needs it to keep the others.
  Columns backward(bool keeps);
  /// From masses there. Adds the expected amounts by pay date, and the derivatives.
  void forward(Columns masses, std::vector<double>& flows, Diffusion::Adjoint& adjoint);

 private:
  /// A passage with no watch, within one slot.
  struct Plain {
    const Diffusion::Slot* slot = nullptr;
    double length = 0;
    double substeps = 0;
  };

  template <class Visit>
  void for_each_group(std::size_t k, Visit visit);
  [[nodiscard]] std::size_t column_of(const Term& term) const;
  const Passage& passage(std::size_t k, Id watches);
  void move_back(std::size_t k, Id watches, Columns& values);
  const double* shares(Id id);
  void set_ends(std::size_t k, Id watches, const Columns& values);
  void set_amounts(const Sum& amount);
  void exercise(const Exercise& right, Columns& values, Columns* holds);
  void pay_exercise(const Exercise& right, const Columns& holds, Columns& masses,
                    std::vector<double>& flows);

  const std::vector<Step>& steps_;
  const Factors& factors_;
  const std::vector<double>& discounts_;
  const Diffusion& diffusion_;
  bool has_smile_;
  Lattice lattice_;
  std::size_t n_;
  std::vector<Pace> paces_;
  Stride stride_;
  Passage passage_;
  Plain plain_;
  std::map<std::pair<Interval, int>, Columns> shares_;
  std::vector<const double*> shares_by_factor_;
  const double* ones_;
  // The group in hand: the states that it starts from, and their values at the step's end.
  std::vector<std::size_t> states_;
  Columns group_;
  // The latest amount of exercise, and that by node.
  const Sum* amount_ = nullptr;
  Columns amounts_;
  Columns reaches_;
  // By step, at its end.
  std::vector<Columns> ends_;
  std::vector<Columns> holds_;
};

}  // namespace coarea::detail::whole
