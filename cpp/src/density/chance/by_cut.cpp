// A *cut* is a set of coordinates of which each row has exactly one, as the activities are that
// cross a project network at one stage. Given the other coordinates, the rows bound each of these
// by itself, so the probability is a product of marginal masses.
#include <algorithm>
#include <deque>
#include <utility>

#include "density/bundle.hpp"
#include "density/chance/on_fibres.hpp"

namespace coarea::detail::fibres {
namespace {

/// Searches depth first for the cut that holds the most of the rows' spread.
class CutSearch {
 public:
  CutSearch(const std::vector<Reals>& rows, const Reals& spread)
      : rows_of_(spread.size()), worth_(spread.size()), covered_(rows.size()) {
    for (std::size_t r = 0; r < rows.size(); ++r) {
      Reals sizes = rows[r];
      for (std::size_t j = 0; j < sizes.size(); ++j) sizes[j] = std::abs(sizes[j]) * spread[j];
      const double length = std::sqrt(dot(sizes, sizes));
      std::vector<std::size_t>& members = members_.emplace_back();
      for (std::size_t j = 0; j < sizes.size(); ++j) {
        if (rows[r][j] == 0) continue;
        rows_of_[j].push_back(r);
        members.push_back(j);
        // A member with little of a row's spread would leave that row's gradient to few samples.
        worth_[j] += sizes[j] > least_share * length ? sizes[j] / length : -infinity;
      }
      covered_[r] = length == 0;
    }
    for (auto& members : members_) {
      std::stable_sort(members.begin(), members.end(),
                       [&](std::size_t a, std::size_t b) { return worth_[a] > worth_[b]; });
    }
    extend(0);
  }

  /// Empty if none was found.
  std::vector<std::size_t> best;

 private:
  static constexpr double least_share = 0.03;

  void extend(double worth) {
    const auto open = std::find(covered_.begin(), covered_.end(), false);
    if (open == covered_.end()) {
      if (worth > best_worth_) best = chosen_;
      best_worth_ = std::max(best_worth_, worth);
      return;
    }
    for (const std::size_t j : members_[static_cast<std::size_t>(open - covered_.begin())]) {
      const std::vector<std::size_t>& rows = rows_of_[j];
      if (worth_[j] < 0 || tries_left_ == 0) return;
      --tries_left_;
      if (std::any_of(rows.begin(), rows.end(), [&](std::size_t r) { return covered_[r]; }))
        continue;
      for (const std::size_t r : rows) covered_[r] = true;
      chosen_.push_back(j);
      extend(worth + worth_[j]);
      chosen_.pop_back();
      for (const std::size_t r : rows) covered_[r] = false;
    }
  }

  std::vector<std::vector<std::size_t>> rows_of_;  // by coordinate
  std::vector<std::vector<std::size_t>> members_;  // by row
  Reals worth_;
  std::vector<bool> covered_;
  std::vector<std::size_t> chosen_;
  double best_worth_ = 0;
  int tries_left_ = 5000;
};

class ByCut final : public OnFibres {
 public:
  /// The cut is for `planned` rows, if any are given, and else for those that may hold or fail.
  ByCut(const Constraints& constraints, std::vector<Reals> planned, const Sampling& sampling)
      : OnFibres(constraints, sampling,
                 choose_sampler(constraints.law.distribution(), sampling,
                                constraints.rows.size() * (2 + constraints.law.dim()))) {
    for (Reals& row : planned) row = given_.law.distribution().reduce_weights(row);
    if (planned.empty()) {
      for (const Row& row : rows_) planned.push_back(row.weights);
    }
    for (const std::size_t j : CutSearch(planned, pilot_.spread).best) {
      Member& member = cut_.emplace_back(Member{j, Fibration::coordinate(pilot_, j), {}});
      for (std::size_t r = 0; r < rows_.size(); ++r) {
        if (rows_[r].weights[j] != 0) member.rows.push_back(r);
      }
    }
  }

  [[nodiscard]] bool has_cut() const { return !cut_.empty(); }

  /// Whether a fair share of the pilot meets the boundary. Rays reach further into a tail.
  [[nodiscard]] bool meets_boundary() const {
    constexpr double least_samples = 6;
    Notes notes;
    const Reals boundary = terms_of(pilot_.draws.view(), notes).boundary;
    const Moments weights = Moments::of(boundary.data(), Pilot::size, 3);
    const double square = weights.count * weights.mean * weights.mean;
    return square > 0 && weights.count * square > least_samples * (weights.m2 + square);
  }

 private:
  struct Member {
    std::size_t coordinate;
    Fibration fibration;
    std::vector<std::size_t> rows;
  };

  [[nodiscard]] std::size_t work() const override {
    return (rows_.size() + 8) * (law_.dim + cut_.size());
  }

  void add_terms(const Samples& samples, const Reals& values, Terms& terms,
                 Notes& notes) const override {
    const std::size_t count = samples.x.count;
    std::deque<Bundle> bundles;
    std::vector<std::vector<Ends>> ends;
    std::vector<Reals> masses;
    // The mean of each sample's point, given that its rows hold.
    Reals means(samples.x.data, samples.x[count]);
    terms.probability.assign(count, 1);
    for (const Member& member : cut_) {
      const Bundle& bundle = bundles.emplace_back(law_, member.fibration, samples, notes);
      bundle.audit((count + 7) / 8);
      ends.push_back(ends_of(member, values, count));
      Pieces pieces;
      for (std::size_t i = 0; i < count; ++i)
        pieces.add(i, ends.back()[i].low.u, ends.back()[i].high.u);
      masses.push_back(bundle.integrate(pieces));
      for (std::size_t i = 0; i < count; ++i) {
        terms.probability[i] *= masses.back()[i];
        double& x = means[i * law_.dim + member.coordinate];
        x = mean_within(member, x, ends.back()[i], masses.back()[i]);
      }
    }
    for (std::size_t c = 0; c < cut_.size(); ++c)
      add_ends(cut_[c], bundles[c], ends[c], masses[c], means, terms);
  }

  [[nodiscard]] std::vector<Ends> ends_of(const Member& member, const Reals& values,
                                          std::size_t count) const {
    std::vector<Ends> ends(count);
    for (const std::size_t r : member.rows) {
      const double rate =
          rows_[r].weights[member.coordinate] * member.fibration.direction[member.coordinate];
      for (std::size_t i = 0; i < count; ++i)
        ends[i].narrow(rows_[r], r, values[i * rows_.size() + r], rate);
    }
    return ends;
  }

  // Without bias: a guess, and what the sample's own coordinate adds to it if that lies within.
  [[nodiscard]] double mean_within(const Member& member, double x, const Ends& ends,
                                   double mass) const {
    if (!(mass > 0)) return x;
    const double step = member.fibration.direction[member.coordinate];
    const double guess =
        std::clamp(pilot_.median[member.coordinate], x + ends.low.u * step, x + ends.high.u * step);
    return ends.low.u <= 0 && ends.high.u >= 0 ? guess + (x - guess) / mass : guess;
  }

  void add_ends(const Member& member, const Bundle& bundle, const std::vector<Ends>& ends,
                const Reals& masses, const Reals& means, Terms& terms) const {
    NodeList nodes;
    std::vector<const End*> met;
    for (std::size_t i = 0; i < ends.size(); ++i) {
      for (const End* end : {&ends[i].low, &ends[i].high}) {
        if (end->row == End::no_row || !(terms.probability[i] > 0)) continue;
        nodes.add(i, end->u);
        met.push_back(end);
      }
    }
    const Reals densities = bundle.density(nodes.view());
    const std::size_t j = member.coordinate;
    Reals point(law_.dim);
    for (std::size_t n = 0; n < met.size(); ++n) {
      if (densities[n] == 0) continue;
      const std::size_t i = nodes.index[n];
      std::copy_n(&means[i * law_.dim], law_.dim, point.begin());
      point[j] = bundle.points()[i][j] + met[n]->u * member.fibration.direction[j];
      const double others = terms.probability[i] / masses[i];
      add_crossing(i, *met[n], others * densities[n] / std::abs(met[n]->rate), point, terms);
    }
  }

  std::vector<Member> cut_;
};

}  // namespace

std::shared_ptr<ChanceEstimand> chance_by_cut(const Constraints& constraints,
                                              const std::vector<Reals>& weights,
                                              const Sampling& sampling, const Search& search) {
  const Law law = constraints.law.distribution().singular()
                      ? constraints.law.distribution().reduced()
                      : constraints.law;
  if (!law.distribution().independent() || !law.distribution().has_bounded_coordinate()) return {};
  // An optimiser needs one cut for all its steps: that for every row, while the weights stay.
  constexpr double rare = 0.005;
  if (search.level &&
      (search.needs_weight_gradient || std::min(*search.level, 1 - *search.level) < rare))
    return {};
  auto estimand =
      std::make_shared<ByCut>(constraints, search.level ? weights : std::vector<Reals>(), sampling);
  if (!estimand->has_cut() || !(search.level || estimand->meets_boundary())) return {};
  return estimand;
}

}  // namespace coarea::detail::fibres
