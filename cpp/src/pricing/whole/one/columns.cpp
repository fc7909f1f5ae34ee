#include "pricing/whole/one/columns.hpp"

namespace coarea::detail::whole {
namespace {

// More columns than this move sooner side by side, each in a lane.
constexpr std::size_t most_moved_alone = 5;

std::vector<double> as_rows(const Columns& columns) {
  const std::size_t width = padded(columns.count());
  std::vector<double> rows(columns.nodes() * width);
  for (std::size_t c = 0; c < columns.count(); ++c) {
    for (std::size_t j = 0; j < columns.nodes(); ++j) rows[j * width + c] = columns[c][j];
  }
  return rows;
}

void set_from_rows(const std::vector<double>& rows, Columns& columns) {
  const std::size_t width = padded(columns.count());
  for (std::size_t c = 0; c < columns.count(); ++c) {
    for (std::size_t j = 0; j < columns.nodes(); ++j) columns[c][j] = rows[j * width + c];
  }
}

}  // namespace

void carry_back(const Passage& passage, Columns& values) {
  if (values.count() <= most_moved_alone) {
    for (std::size_t c = 0; c < values.count(); ++c) passage.carry_values(values[c], 1);
    return;
  }
  std::vector<double> rows = as_rows(values);
  passage.carry_values(rows.data(), padded(values.count()));
  set_from_rows(rows, values);
}

void carry_forward(const Passage& passage, Columns& masses, Columns& values) {
  if (masses.count() <= most_moved_alone) {
    for (std::size_t c = 0; c < masses.count(); ++c) {
      passage.carry_adjoint(masses[c], values[c], 1);
      passage.carry_masses(masses[c], 1);
    }
    return;
  }
  std::vector<double> rows = as_rows(masses);
  passage.carry_adjoint(rows.data(), as_rows(values).data(), padded(masses.count()));
  passage.carry_masses(rows.data(), padded(masses.count()));
  set_from_rows(rows, masses);
}

}  // namespace coarea::detail::whole
