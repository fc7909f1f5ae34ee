#include "density/laws/with_constants.hpp"

#include <algorithm>

namespace coarea::detail::fibres {
namespace {

std::vector<Marginal> without_constants(const std::vector<Marginal>& marginals) {
  std::vector<Marginal> varying;
  for (const Marginal& marginal : marginals) {
    if (marginal.kind != Marginal::Kind::constant) varying.push_back(marginal);
  }
  return varying;
}

class WithConstants final : public Distribution {
 public:
  explicit WithConstants(const std::vector<Marginal>& marginals)
      : Distribution(marginals.size()), varying_(Independent(without_constants(marginals))) {
    normals = varying_.distribution().normals;
    for (std::size_t j = 0; j < dim; ++j) {
      lower[j] = marginals[j].lower;
      upper[j] = marginals[j].upper;
      if (marginals[j].kind != Marginal::Kind::constant) positions_.push_back(j);
    }
  }

  [[nodiscard]] Draws draw_random(const Lot& lot) const override {
    return placed(varying_.distribution().draw_random(lot).view().x);
  }
  [[nodiscard]] Draws from_normals(const Points& z) const override {
    return placed(varying_.distribution().from_normals(z).view().x);
  }
  void log_density(const Points& /*x*/, double* /*out*/) const override {
    throw std::logic_error("a singular law has no density");
  }
  [[nodiscard]] bool calls_back() const override { return varying_.distribution().calls_back(); }

  [[nodiscard]] bool singular() const override { return true; }
  [[nodiscard]] Law reduced() const override { return varying_; }
  void place(const double* reduced, double* x) const override {
    std::copy(lower.begin(), lower.end(), x);
    for (const std::size_t j : positions_) x[j] = *reduced++;
  }
  [[nodiscard]] Reals reduce_weights(const Reals& weights) const override {
    Reals kept;
    for (const std::size_t j : positions_) kept.push_back(weights[j]);
    return kept;
  }

 private:
  Law varying_;
  std::vector<std::size_t> positions_;
};

}  // namespace

std::shared_ptr<const Distribution> with_constants(const std::vector<Marginal>& marginals) {
  return std::make_shared<WithConstants>(marginals);
}

}  // namespace coarea::detail::fibres
