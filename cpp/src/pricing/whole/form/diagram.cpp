#include "pricing/whole/form/diagram.hpp"

#include <algorithm>
#include <cstring>

namespace coarea::detail::whole {
namespace {

// This bounds the time that is lost on a contract which turns out to remember too much.
constexpr std::size_t most_diagram_summands = 400'000;

// Weights that differ in their last few bits nearly always get one key.
std::uint64_t key_of(double weight) {
  constexpr unsigned dropped_bits = 10;
  std::uint64_t bits = 0;
  std::memcpy(&bits, &weight, sizeof bits);
  return (bits + (1ULL << (dropped_bits - 1))) >> dropped_bits;
}

}  // namespace

Sum Diagram::on(std::size_t date, Multiple value) const {
  if (nodes_[value.node].date < date) return {{0, value.node, value.weight}};
  Sum sum = nodes_[value.node].sum;
  for (Summand& summand : sum) summand.weight *= value.weight;
  return sum;
}

Multiple Diagram::make(std::size_t date, Sum sum) {
  summands_ += sum.size();
  if (summands_ > most_diagram_summands) throw Obstacle("remembers too much of its path");
  factors_.simplify(sum);
  if (sum.empty()) return {};
  const double weight = sum[0].weight;
  if (sum.size() == 1 && sum[0].factor == 0) return {weight, sum[0].rest};
  std::vector<std::uint64_t> key;
  key.reserve(1 + 3 * sum.size());
  key.push_back(date);
  for (Summand& summand : sum) {
    summand.weight /= weight;
    key.insert(key.end(), {summand.factor, summand.rest, key_of(summand.weight)});
  }
  const auto [found, is_new] = ids_.try_emplace(std::move(key), static_cast<Id>(nodes_.size()));
  if (is_new) nodes_.push_back({date, std::move(sum)});
  return {weight, found->second};
}

Multiple Diagram::plus(Multiple left, Multiple right) {
  if (left.weight == 0) return right;
  if (right.weight == 0) return left;
  const std::size_t latest = std::max(date(left.node), date(right.node));
  Sum sum = on(latest, left);
  const Sum more = on(latest, right);
  sum.insert(sum.end(), more.begin(), more.end());
  return make(latest, std::move(sum));
}

const Multiple* Diagram::known_product(Pair pair, Multiple& trivial) const {
  trivial = {1, pair.second};
  if (pair.first == 0) return &trivial;
  const auto found = products_.find(pair);
  return found == products_.end() ? nullptr : &found->second;
}

// A chain can be thousands of dates long, so the products that one needs wait on a list.
Multiple Diagram::times(Multiple left, Multiple right) {
  if (left.weight == 0 || right.weight == 0) return {};
  const Pair wanted = std::minmax(left.node, right.node);
  Multiple trivial;
  for (std::vector<Pair> waiting{wanted}; !waiting.empty();) {
    const Pair pair = waiting.back();
    if (known_product(pair, trivial) != nullptr) {
      waiting.pop_back();
      continue;
    }
    const std::size_t latest = std::max(date(pair.first), date(pair.second));
    const std::size_t before = waiting.size();
    const Sum seconds = on(latest, {1, pair.second});
    Sum sum;
    for (const Summand& a : on(latest, {1, pair.first})) {
      for (const Summand& b : seconds) {
        const Sum& parts = factors_.times(a.factor, b.factor);
        if (parts.empty()) continue;
        const Multiple* rest = known_product(std::minmax(a.rest, b.rest), trivial);
        if (rest == nullptr) {
          waiting.emplace_back(std::minmax(a.rest, b.rest));
          continue;
        }
        for (const Summand& part : parts)
          sum.push_back(
              {part.factor, rest->node, a.weight * b.weight * part.weight * rest->weight});
      }
    }
    if (waiting.size() == before) products_[pair] = make(latest, std::move(sum));
  }
  const Multiple product = *known_product(wanted, trivial);
  return {left.weight * right.weight * product.weight, product.node};
}

void Diagram::sort_by_date(std::vector<Multiple>& values) const {
  std::stable_sort(values.begin(), values.end(),
                   [&](Multiple a, Multiple b) { return date(a.node) < date(b.node); });
}

Multiple Diagram::sum_of(std::vector<Multiple> values) {
  sort_by_date(values);
  Multiple sum;
  for (const Multiple value : values) sum = plus(sum, value);
  return sum;
}

Multiple Diagram::product_of(std::vector<Multiple> values) {
  sort_by_date(values);
  Multiple product{1, 0};
  for (const Multiple value : values) product = times(product, value);
  return product;
}

}  // namespace coarea::detail::whole
