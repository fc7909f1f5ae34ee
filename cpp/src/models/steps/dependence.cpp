#include "models/steps/dependence.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/linear_algebra.hpp"
#include "market/limits.hpp"
#include "random/draws.hpp"

namespace coarea::detail {
namespace {

constexpr std::size_t rough_paths = 32;
constexpr std::uint64_t rough_seed = 0xdeb1a5;
// A path in a wild wing counts for no more than this.
constexpr double most_unevenness = 0.25;

/// One rough path of one asset, in the frame in which its volatility stays put.
class RoughPath {
 public:
  explicit RoughPath(const LocalAsset& asset)
      : surface_(asset.surface.get()), x_(std::log(asset.spot) - surface_->log_reference(0)) {}

  /// With f = log σ(x), log D jumps as f does from one piece to the next, and otherwise drifts at
  /// σ² (f′ + f′² + f″) / 2. Returns its value in the middle of the cell, and its rise.
  std::pair<double, double> advance(const Piece& piece, double shift, double length, double loss,
                                    double normal) {
    const auto log_vol = [&](double x) { return piece.basis.value(piece.log_vol, x + shift); };
    const double here = log_vol(x_);
    if (last_piece_ != nullptr && last_piece_ != &piece)
      response_ += here - last_piece_->basis.value(last_piece_->log_vol, x_ + last_shift_);
    last_piece_ = &piece;
    last_shift_ = shift;
    const double deviation = std::min(std::exp(here) * std::sqrt(length), 1.0);
    const double up = log_vol(x_ + deviation) - here;
    const double down = log_vol(x_ - deviation) - here;
    const double tilt = (up - down) / 2;
    const double lost = std::min(loss * std::exp(-x_), 0.5);
    const double rise = (deviation * tilt + tilt * tilt + up + down) / 2 - lost;
    x_ = std::max(x_ + deviation * (normal - deviation / 2), -20.0);
    response_ += rise;
    return {response_ - rise / 2, rise};
  }

 private:
  const LocalSurface* surface_;
  double x_;
  double response_ = 0;
  const Piece* last_piece_ = nullptr;
  double last_shift_ = 0;
};

}  // namespace

Dependence::Dependence(const LocalMarket& market, std::vector<double> times)
    : market_(market), times_(std::move(times)) {
  const std::size_t assets = market.assets.size();
  const auto factor = Cholesky(market.correlation, assets, "correlation").dense();
  std::vector<RoughPath> paths;
  for (const LocalAsset& asset : market.assets)
    paths.insert(paths.end(), rough_paths, RoughPath(asset));
  std::vector<double> normals(rough_paths * assets);
  for (std::size_t cell = 0; cell + 1 < times_.size(); ++cell) {
    fill_normal({rough_seed, cell, 0, rough_paths, assets}, normals.data());
    const double length = times_[cell + 1] - times_[cell];
    for (std::size_t a = 0; a < assets; ++a) {
      const LocalSurface& surface = *market.assets[a].surface;
      const Piece& piece = surface.pieces[surface.piece_at(times_[cell + 1])];
      const double shift = surface.log_reference(piece.expiry);
      const double loss =
          surface.forward.decrement * length * std::exp(-surface.log_reference(times_[cell]));
      for (std::size_t path = 0; path < rough_paths; ++path) {
        const double normal = dot(&factor[a * assets], &normals[path * assets], assets);
        const auto [response, rise] =
            paths[a * rough_paths + path].advance(piece, shift, length, loss, normal);
        responses_.push_back(response);
        rises_.push_back(rise);
      }
    }
  }
}

// The mean over paths of the variance in time, over these cells.
double Dependence::unevenness(std::size_t a, std::size_t b, std::size_t first,
                              std::size_t end) const {
  const std::size_t assets = market_.assets.size();
  double total = 0;
  for (std::size_t path = 0; path < rough_paths; ++path) {
    double mean = 0;
    double square = 0;
    for (std::size_t cell = first; cell < end; ++cell) {
      const std::size_t i = (cell * assets + a) * rough_paths + path;
      const std::size_t j = (cell * assets + b) * rough_paths + path;
      const double share = (times_[cell + 1] - times_[cell]) / (times_[end] - times_[first]);
      const double gap = responses_[i] - responses_[j];
      const double rise = rises_[i] - rises_[j];
      mean += share * gap;
      square += share * (gap * gap + rise * rise / 12);
    }
    total += std::min(square - mean * mean, most_unevenness);
  }
  return total / rough_paths;
}

// An early date holds less of the contract's risk, in proportion to its deviation.
double Dependence::pair_error(std::size_t a, std::size_t b, const std::vector<double>& dates,
                              const std::vector<double>& read) const {
  double worst = 0;
  double integral = 0;
  std::size_t first = 0;
  for (const double date : dates) {
    std::size_t end = first;
    while (end + 1 < times_.size() && times_[end] + times_[end + 1] < 2 * date) ++end;
    if (end > first) integral += (times_[end] - times_[first]) * unevenness(a, b, first, end) / 2;
    first = end;
    if (std::binary_search(read.begin(), read.end(), date))
      worst = std::max(worst, integral / std::sqrt(date * dates.back()));
  }
  return worst;
}

Dependence::Error Dependence::error(const std::vector<double>& dates,
                                    const std::vector<double>& read) const {
  // Assets that move as one have no spread to get wrong.
  constexpr double least_spread = 0.02;
  const std::size_t assets = market_.assets.size();
  Error worst;
  for (std::size_t a = 0; a < assets; ++a) {
    for (std::size_t b = 0; b < a; ++b) {
      const double correlation = market_.correlation[a * assets + b];
      const double share = pair_error(a, b, dates, read);
      const double of_risk = share / std::max(1 - correlation * correlation, least_spread);
      worst.of_risk = std::max(worst.of_risk, of_risk);
      if (std::abs(correlation) * of_risk <= worst.relative) continue;
      worst.size = std::abs(correlation) * share;
      worst.relative = std::abs(correlation) * of_risk;
    }
  }
  return worst;
}

}  // namespace coarea::detail
