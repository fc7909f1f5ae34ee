// 1 - P = Σ P(a face is passed) E[1 / the number of rows that fail | it is], over all faces (Owen,
// Maximov and Chertkov, 2019). The tails are exact, so only their overlap is sampled. A bound's
// derivative is likewise its density, less the share of its face that other rows block.
#include <algorithm>
#include <utility>

#include "density/chance/separated.hpp"

namespace coarea::detail::fibres {
namespace {

class ByFailures final : public Separated {
 public:
  ByFailures(Constraints constraints, Triangle triangle, const Sampling& sampling,
             const Search& search)
      : Separated(std::move(constraints), std::move(triangle), sampling, search),
        correlations_(triangle_.correlations()),
        failures_{kernel_input()} {
    unit_ = std::max(triangle_.failures(), 1e-300);
    for (std::size_t i = 0; i < triangle_.rows(); ++i) {
      add_face(i, 1, triangle_.upper[i]);
      add_face(i, -1, -triangle_.lower[i]);
    }
    failures_.faces = faces_.data();
    failures_.face_count = faces_.size();
    failures_.correlations = correlations_.data();
    failures_.df = triangle_.df;
    if (!triangle_.normal()) failures_.gamma = &gamma_.emplace((triangle_.df + 1) / 2, 8.5);
  }

  [[nodiscard]] Workload workload() const override {
    Workload workload = in_replicates(
        static_cast<double>(8 * triangle_.stages + faces_.size() * (8 + triangle_.rows())) / 8);
    workload.outputs = 1;
    workload.sums = faces_.size() * (1 + (needs_weight_gradient_ ? triangle_.stages : 0));
    workload.new_worker = [this] {
      return std::unique_ptr<Worker>(new_failures_worker(failures_));
    };
    return workload;
  }

  [[nodiscard]] Findings judged(const Tally& tally) const override {
    const Estimate overlap = tally.estimate(0);
    double error = overlap.standard_error;
    for (std::size_t f = 0; f < faces_.size(); ++f)
      error = std::hypot(error, 0.5 * faces_[f].tail * unseen_share(tally, f));
    const double p = std::clamp(1 - triangle_.failures() + unit_ * overlap.value, 0.0, 1.0);
    return {{finite({p, std::hypot(unit_ * (error + 1e-12), 1e-16), overlap.degrees_of_freedom})}};
  }

 private:
  void add_face(std::size_t row, double sign, double distance) {
    const double density = std::exp(triangle_.marginal.log_density(distance));
    if (density > 0)
      faces_.push_back({row, sign, distance, density / unit_,
                        triangle_.marginal.mass(distance, infinity) / unit_});
  }

  // How much of a face may be blocked without any path showing it: one path's share, unless the
  // other rows' own probabilities of failing there add up to less.
  [[nodiscard]] double unseen_share(const Tally& tally, std::size_t f) const {
    if (tally.total(f) > 30) return 0;
    const Face& face = faces_[f];
    const double df = triangle_.df;
    const Family given = triangle_.normal() ? Family::normal() : Family::student(df + 1);
    const double scale =
        triangle_.normal() ? 1 : std::sqrt((df + face.distance * face.distance) / (df + 1));
    const double one_path = 1 / static_cast<double>(tally.paths_done());
    double share = 0;
    for (std::size_t j = 0; j < triangle_.rows() && share < one_path; ++j) {
      if (j == face.row) continue;
      const double correlation = correlations_[face.row * triangle_.rows() + j];
      const double mean = correlation * face.sign * face.distance;
      const double spread = scale * std::sqrt(std::max(1 - correlation * correlation, 1e-30));
      share += given.mass(-infinity, (triangle_.lower[j] - mean) / spread) +
               given.mass((triangle_.upper[j] - mean) / spread, infinity);
    }
    return std::min(share, one_path);
  }

  [[nodiscard]] Slopes slopes(const Tally& tally, std::size_t replicate) const override {
    const std::size_t rows = triangle_.rows();
    const std::size_t width = needs_weight_gradient_ ? triangle_.stages : 0;
    const double* sums = &tally.totals[replicate * tally.sums];
    const double paths = tally.paths[replicate];
    Slopes found{Reals(rows), Reals(rows), Reals(rows * width)};
    for (std::size_t f = 0; f < faces_.size(); ++f) {
      const Face& face = faces_[f];
      const double slope = face.sign * face.density * (1 - sums[f] / paths);
      (face.sign > 0 ? found.upper : found.lower)[face.row] = slope;
      // Across the whole face z has mean 0, so its open part has minus that of the blocked part.
      double* loadings = found.loadings.data() + face.row * width;
      add_multiple(slope * face.sign * face.distance, triangle_.row(face.row), loadings, width);
      add_multiple(-face.sign * face.density / paths, sums + faces_.size() + f * width, loadings,
                   width);
    }
    return found;
  }

  [[nodiscard]] Reals unseen(const Tally& tally) const override {
    Reals floors(triangle_.rows());
    for (std::size_t f = 0; f < faces_.size(); ++f) {
      const auto paths = static_cast<double>(tally.paths_done());
      // Sobol replicates may all count the same paths on a face that is partly blocked.
      const bool blocked = tally.total(f) > 30;
      floors[faces_[f].row] +=
          faces_[f].density * (1e-14 + (blocked ? 1 / paths : unseen_share(tally, f)));
    }
    return floors;
  }

  Reals correlations_;
  std::vector<Face> faces_;
  std::optional<GammaQuantile> gamma_;
  Failures failures_;
};

}  // namespace

bool suits_failures(const Triangle& triangle, const Search& search) {
  for (std::size_t i = 0; i < triangle.rows(); ++i) {
    if (std::min(triangle.upper[i], -triangle.lower[i]) < 1) return false;
  }
  // Its terms jump, so a search keeps to the smooth chain for as long as that is accurate.
  if (search.level) return *search.level > 0.999;
  const double failures = triangle.failures();
  // In the chain, each of many rows in few dimensions binds on a sliver of the paths.
  if (triangle.rows() >= 4 * triangle.stages && triangle.rows() <= 200 && failures < 0.25)
    return true;
  if (failures > 0.05) return false;
  if (!triangle.normal()) return true;
  // A row at distance b, with a share R² of its variance in earlier stages, fails in the chain with
  // a second moment of about exp(b² R² / (1 + R²)) times its squared mean.
  for (std::size_t k = 0; k < triangle.stages; ++k) {
    for (std::size_t i = triangle.starts[k]; i < triangle.starts[k + 1]; ++i) {
      const double explained = dot(triangle.row(i), triangle.row(i), k);
      const double distance = std::min(triangle.upper[i], -triangle.lower[i]);
      if (distance < 37 && distance * distance * explained / (1 + explained) > 2) return true;
    }
  }
  return false;
}

std::shared_ptr<ChanceEstimand> chance_by_failures(Constraints constraints, Triangle triangle,
                                                   const Sampling& sampling, const Search& search) {
  return std::make_shared<ByFailures>(std::move(constraints), std::move(triangle), sampling,
                                      search);
}

}  // namespace coarea::detail::fibres
