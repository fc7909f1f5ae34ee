#include "models/steps/span.hpp"

#include <algorithm>
#include <cmath>

#include "market/limits.hpp"

namespace coarea::detail {
namespace {

// The places of a span's own numbers in its adjoint, and of each part's.
enum OfSpan : std::size_t { by_drop, by_gain, first_part };
enum OfPart : std::size_t {
  by_length,
  by_growth,
  by_loss,
  by_shift,
  shift_moment,
  first_coefficient
};

// In log-price. Even a power law or a decrement changes the law's shape over the first.
constexpr double coarsest_detail = 0.4;
constexpr double longest_stride = 0.4;
constexpr double highest_log_price = 25;

// In years: how long a decrement is held in a moving frame, and a moving smile in a fixed one. The
// smile is held for less, down to the second, if it would move further than the third.
constexpr double longest_held = 0.25;
constexpr double shortest_held = 1.0 / 64;
constexpr double most_held_move = 7e-4;

}  // namespace

double power_of(const LocalSurface& power_law) {
  const Piece& piece = power_law.pieces[0];
  return (piece.log_vol[1] - piece.log_vol[0]) / (piece.basis.knots()[1] - piece.basis.knots()[0]);
}

Span::Local Span::at(std::size_t part, double x) const {
  const Part& of = parts[part];
  const Piece& piece = surface->pieces[of.piece];
  Local local{x + of.shift.value, piece.basis.at(x + of.shift.value), 0, 0, 0};
  double log_vol = 0;
  for (std::size_t k = 0; k < 4; ++k)
    log_vol += local.point.weight[k] * piece.log_vol[local.point.index[k]];
  local.vol = std::exp(log_vol);
  local.variance = local.vol * local.vol * of.length.value;
  local.growth = of.growth.value - drag * local.vol * of.length.value;
  return local;
}

double Span::deviation(double x) const {
  double variance = 0;
  for (std::size_t part = 0; part < parts.size(); ++part) variance += at(part, x).variance;
  return std::sqrt(variance);
}

double Span::drift(double x) const {
  double sum = 0;
  for (std::size_t part = 0; part < parts.size(); ++part) {
    sum += drag == 0 ? parts[part].growth.value : at(part, x).growth;
    if (parts[part].loss.value != 0) sum -= parts[part].loss.value * std::exp(-x);
  }
  return sum;
}

double Span::reach(double x, double deviations, double floor) const {
  const double sign = deviations > 0 ? 1 : -1;
  // The drift is shared out among the deviations, where it leads their way.
  const auto pace = [&](double from) {
    const double own = deviation(from);
    return own + std::max(sign * (drift(from) - own * own / 2), 0.0) / std::abs(deviations);
  };
  for (double left = std::abs(deviations); left > 1e-9 && x > floor && x < highest_log_price;) {
    const double here = pace(x);
    const double stride = std::min({left, 1.5, longest_stride / here});
    x += sign * std::min(stride * pace(x + sign * stride * here / 2), 2 * longest_stride);
    left -= stride;
  }
  return std::max(x, floor);
}

double Span::detail(double x) const {
  // Away from the spot and from the knots, detail coarsens by this share of the distance.
  constexpr double coarsening = 0.3;
  // Where log σ changes by more than this between two knots, the detail is finer than they are.
  constexpr double gentle_change = 0.25;
  if (surface->reference == LocalSurface::Reference::spot)
    return coarsest_detail / std::max(1.0, std::abs(power_of(*surface))) *
           std::hypot(1.0, coarsening * x);
  double least = coarsest_detail;
  for (const Part& part : parts) {
    const Piece& piece = surface->pieces[part.piece];
    const auto& knots = piece.basis.knots();
    if (knots.size() < 2) continue;
    const double at = x + part.shift.value;
    const auto above = static_cast<std::size_t>(
        std::upper_bound(knots.begin() + 1, knots.end() - 1, at) - knots.begin());
    double change = gentle_change;
    for (std::size_t i = std::max<std::size_t>(above - 1, 1); i < std::min(above + 2, knots.size());
         ++i)
      change = std::max(change, std::abs(piece.log_vol[i] - piece.log_vol[i - 1]));
    const double beyond = std::max({knots.front() - at, at - knots.back(), 0.0});
    least = std::min(
        least, (knots[above] - knots[above - 1]) * gentle_change / change + coarsening * beyond);
  }
  return least;
}

double Span::roughness() const {
  double largest = 0;
  for (const Part& part : parts) {
    const auto& log_vol = surface->pieces[part.piece].log_vol;
    double squares = 0;
    for (std::size_t i = 2; i < log_vol.size(); ++i)
      squares += std::pow(log_vol[i] - 2 * log_vol[i - 1] + log_vol[i - 2], 2);
    largest = std::max(largest, squares / static_cast<double>(log_vol.size()));
  }
  return surface->reference == LocalSurface::Reference::spot ? 0 : std::sqrt(largest);
}

bool Span::lognormal() const { return !surface->has_smile() && surface->forward.decrement == 0; }

void Span::describe(std::vector<double>& numbers) const {
  numbers.insert(numbers.end(), {drag, drop.value, gain.value});
  for (const Part& part : parts) {
    const Piece& piece = surface->pieces[part.piece];
    numbers.insert(numbers.end(), {part.length.value, part.growth.value, part.loss.value,
                                   part.shift.value, static_cast<double>(piece.log_vol.size())});
    numbers.insert(numbers.end(), piece.basis.knots().begin(), piece.basis.knots().end());
    numbers.insert(numbers.end(), piece.log_vol.begin(), piece.log_vol.end());
  }
}

SpanAdjoint::SpanAdjoint(const Span& span) : span_(span) {
  std::size_t size = first_part;
  for (const Span::Part& part : span.parts) {
    firsts_.push_back(size);
    size += first_coefficient + span.surface->pieces[part.piece].log_vol.size();
  }
  numbers_.resize(size);
}

void SpanAdjoint::add_by_log_vol(std::size_t part, const Span::Local& local, double weight,
                                 const Sets& by) {
  const auto& log_vol = span_.surface->pieces[span_.parts[part].piece].log_vol;
  Sets* own = &numbers_[firsts_[part]];
  double slope = 0;
  for (std::size_t k = 0; k < 4; ++k) {
    own[first_coefficient + local.point.index[k]].add(weight * local.point.weight[k], by);
    slope += local.point.slope[k] * log_vol[local.point.index[k]];
  }
  own[by_shift].add(weight * slope, by);
  own[shift_moment].add(weight * local.argument * slope, by);
}

void SpanAdjoint::add_by_variance(std::size_t part, const Span::Local& local, double weight,
                                  const Sets& by) {
  numbers_[firsts_[part] + by_length].add(weight * local.vol * local.vol, by);
  add_by_log_vol(part, local, 2 * weight * local.variance, by);
}

void SpanAdjoint::add_by_growth(std::size_t part, const Span::Local& local, const Sets& by) {
  const double length = span_.parts[part].length.value;
  numbers_[firsts_[part] + by_growth].add(1, by);
  by_drag_.add(-local.vol * length, by);
  if (span_.drag == 0) return;
  numbers_[firsts_[part] + by_length].add(-span_.drag * local.vol, by);
  add_by_log_vol(part, local, -span_.drag * local.vol * length, by);
}

void SpanAdjoint::add_by_loss(std::size_t part, double weight, const Sets& by) {
  numbers_[firsts_[part] + by_loss].add(weight, by);
}

void SpanAdjoint::add_by_drop(double drop_weight, double gain_weight, const Sets& by) {
  numbers_[by_drop].add(drop_weight, by);
  numbers_[by_gain].add(gain_weight, by);
}

void SpanAdjoint::record(AssetMarket& market, Tape& tape, std::size_t first) const {
  tape.output(span_.drop, first + by_drop);
  tape.output(span_.gain, first + by_gain);
  for (std::size_t p = 0; p < span_.parts.size(); ++p) {
    const Span::Part& part = span_.parts[p];
    const std::size_t own = first + firsts_[p];
    tape.output(part.length, own + by_length);
    tape.output(part.growth, own + by_growth);
    tape.output(part.loss, own + by_loss);
    market.piece(part.piece).output_argument(tape, part.shift, own + by_shift, own + shift_moment);
    const auto& log_vol = market.piece(part.piece).log_vol;
    for (std::size_t k = 0; k < log_vol.size(); ++k)
      tape.output(log_vol[k], own + first_coefficient + k);
  }
}

std::size_t Spans::paid_by(double time) const {
  const auto& drops = market_.drops();
  const auto unpaid = std::partition_point(drops.begin(), drops.end(), [&](const auto& drop) {
    return time > 0 && drop.time <= time + 2 * same_date;
  });
  return static_cast<std::size_t>(unpaid - drops.begin());
}

Taped Spans::taped(Moment moment) const {
  return market_.stretch().mapped(moment.time, -moment.speed / maturity_);
}

Taped Spans::level(Moment moment) const {
  return market_.log_reference(taped(moment), paid_by(moment.time));
}

// A date at the end of a piece moves into that piece, as dates do at any curve's pillar. So the
// step after it starts with a slice of no length.
std::vector<Spans::Slice> Spans::slices(Moment start, Moment end, double longest) const {
  const LocalSurface& surface = market_.surface();
  const std::size_t last = surface.piece_at(end.time);
  std::vector<Slice> found;
  for (std::size_t piece = surface.piece_at(start.time); piece <= last; ++piece) {
    Moment stop = piece == last ? end : Moment{surface.pieces[piece].end, 0};
    if (piece < last && stop.time < start.time + same_date) stop.time = start.time;
    const double length = stop.time - start.time;
    const double count = std::max(std::ceil(length / longest - 1e-6), 1.0);
    const auto after = [&](double parts) {
      return taped({start.time + length * parts / count,
                    start.speed + (stop.speed - start.speed) * parts / count});
    };
    for (int i = 0; i < count && (length > 0 || stop.speed != start.speed); ++i)
      found.push_back({piece, after(i), after(i + 1)});
    start = stop;
  }
  return found;
}

Span Spans::in_own_frame(Moment start, Moment end) const {
  const LocalSurface& surface = market_.surface();
  const double decrement = surface.forward.decrement;
  const std::size_t paid = paid_by(start.time);
  const auto frame = [&](const Taped& time) { return market_.log_reference(time, paid); };
  const bool follows_forward = decrement == 0 && surface.reference != LocalSurface::Reference::spot;
  Span span{&surface, {}, drag_};
  for (const auto& [piece, from, to] :
       slices(start, end, decrement > 0 ? longest_held : HUGE_VAL)) {
    Span::Part part{piece, to - from, 0, 0, market_.piece(piece).shift};
    if (!follows_forward) {
      part.growth = weighted_sum({1, -1, -1, 1}, {market_.log_growth(to), market_.log_growth(from),
                                                  frame(to), frame(from)});
    }
    if (decrement > 0) {
      const Taped simpson = weighted_sum(
          {1.0 / 6, 4.0 / 6, 1.0 / 6},
          {exp(-1.0 * frame(from)), exp(-1.0 * frame(0.5 * (from + to))), exp(-1.0 * frame(to))});
      part.loss = decrement * (part.length * simpson);
    }
    span.parts.push_back(part);
  }
  const std::size_t after = paid_by(end.time);
  span.drops = after > paid;
  for (std::size_t i = paid; i < after; ++i) span.drop = span.drop + market_.drop_share(i);
  if (!span.drops) return span;
  // A dividend on a contract's date moves with that date, and keeps its amount.
  span.drop = span.drop * exp(frame(end.time) - frame(taped(end)));
  span.gain = exp(frame(taped(end)) - level(end));
  return span;
}

Span Spans::in_units_of(double log_price, Moment start, Moment end) const {
  const LocalSurface& surface = market_.surface();
  const bool moves = surface.reference == LocalSurface::Reference::net_forward;
  const std::size_t paid = paid_by(start.time);
  const double move =
      market_.log_reference(end.time, paid).value - market_.log_reference(start.time, paid).value;
  const double held = std::clamp(most_held_move * (end.time - start.time) / std::abs(move),
                                 shortest_held, longest_held);
  Span span{&surface, {}, drag_};
  for (const auto& [piece, from, to] : slices(start, end, moves ? held : HUGE_VAL)) {
    const Taped length = to - from;
    span.parts.push_back(
        {piece, length, market_.log_growth(to) - market_.log_growth(from),
         surface.forward.decrement * std::exp(-log_price) * length,
         market_.piece(piece).shift + log_price - market_.log_reference(0.5 * (from + to), paid)});
  }
  return span;
}

}  // namespace coarea::detail
