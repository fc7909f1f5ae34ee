#include "pricing/subset.hpp"

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "contracts/walk.hpp"
#include "pricing/greek_table.hpp"
#include "pricing/markets.hpp"
#include "pricing/sums.hpp"

namespace coarea::detail {
namespace {

// Every asset, if the contract reads one that the model lacks: that is refused later.
std::vector<bool> assets_read(const Contract& contract, std::size_t assets) {
  Contract reader;
  auto& flows = Blocks::flows(reader);
  std::vector<bool> read(assets, false);
  for (const CashFlow& flow : Blocks::flows(contract)) {
    if (!flow.held || flow.amount->asset >= assets) flows.push_back(flow);
  }
  for (const Claim& claim : Blocks::claims(contract)) flows.push_back({0, nullptr, 0, claim.event});
  for (const Expression* e : in_order(reader)) {
    if (e->asset >= assets) return std::vector<bool>(assets, true);
    if (e->kind == Expression::Kind::price) read[e->asset] = true;
    for (const auto& corridor : e->corridors) read[corridor.asset] = true;
  }
  return read;
}

// For a contract that reads no price. Only its rate matters.
Model discounting_of(const Model& model) {
  constexpr double any_vol = 0.2;
  return std::visit([](const auto& m) { return BlackScholes{1, m.rate, any_vol}; }, model);
}

}  // namespace

Subset::Subset(const Model& model, const Contract& contract) : assets_(spots_of(model).size()) {
  const auto read = assets_ == 1 ? std::vector{true} : assets_read(contract, assets_);
  for (std::size_t asset = 0; asset < assets_; ++asset) {
    if (read[asset]) read_.push_back(asset);
  }
  if (is_everything()) return;
  for (const Greek greek : {Greek::vega_buckets, Greek::dividend_buckets})
    bucket_counts_[greek] = bucket_counts(model, greek);
}

std::size_t Subset::place_of(std::size_t asset) const {
  return static_cast<std::size_t>(std::find(read_.begin(), read_.end(), asset) - read_.begin());
}

Contract Subset::renumbered(const Contract& contract) const {
  std::unordered_map<const Expression*, Expression::Pointer> prices;
  const auto renumber = [&](const Expression::Pointer& leaf) {
    if (leaf->kind == Expression::Kind::price) {
      Expression::Pointer& price = prices[leaf.get()];
      if (!price) price = node::price(leaf->date, place_of(leaf->asset));
      return price;
    }
    node::Corridors corridors = leaf->corridors;
    for (auto& corridor : corridors) corridor.asset = place_of(corridor.asset);
    return node::inside(corridors);
  };
  // Asset 0 keeps its number.
  Rewriter rewrite([](const Expression& e) { return e.asset > 0; }, renumber);
  Contract changed = contract;
  auto& flows = Blocks::flows(changed);
  flows.erase(
      std::remove_if(flows.begin(), flows.end(), [](const auto& flow) { return flow.held; }),
      flows.end());
  for (CashFlow& flow : flows) {
    flow.amount = rewrite(flow.amount);
    flow.when = rewrite(flow.when);
  }
  for (Claim& claim : Blocks::claims(changed)) claim.event = rewrite(claim.event);
  return changed;
}

Leg Subset::narrowed(const Model& model, const Contract& contract, const Options& options) const {
  Leg leg{read_.empty() ? discounting_of(model) : of_assets(model, read_), renumbered(contract),
          options};
  leg.options.fixings.clear();
  for (Fixing fixing : options.fixings) {
    fixing.asset = place_of(fixing.asset);
    if (fixing.asset < read_.size()) leg.options.fixings.push_back(fixing);
  }
  for (const Greek greek : options.which) {
    if (about(greek).shape == Shape::by_pair && read_.size() < 2) withdraw(leg.options, greek);
  }
  if (leg.options.which.empty()) request(leg.options, Greek::price);
  return leg;
}

void Subset::widen_buckets(Greeks& greeks, Greek greek) const {
  const std::vector<std::size_t>& counts = bucket_counts_.at(greek);
  std::vector<std::size_t> starts(assets_ + 1, 0);
  std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);
  std::vector<std::size_t> places;
  for (const std::size_t asset : read_) {
    for (std::size_t i = starts[asset]; i < starts[asset + 1]; ++i) places.push_back(i);
  }
  spread_entries(greeks, greek, places, starts.back());
  greeks.bucket_counts[greek] = counts;
}

void Subset::widen(Greeks& greeks, const std::vector<Greek>& which) const {
  std::vector<std::size_t> pairs;
  for (const std::size_t i : read_) {
    for (const std::size_t j : read_) pairs.push_back(i * assets_ + j);
  }
  for (const GreekFacts& facts : greek_table()) {
    const Greek greek = facts.greek;
    if (greeks.estimates.count(greek) == 0) {
      set_entries(greeks, greek, std::vector<Entry>(entries_of(facts.shape, assets_)));
    } else if (facts.shape == Shape::by_asset) {
      spread_entries(greeks, greek, read_, assets_);
    } else if (is_matrix(facts.shape)) {
      spread_entries(greeks, greek, pairs, assets_ * assets_);
    } else if (bucket_counts_.count(greek) > 0) {
      widen_buckets(greeks, greek);
    }
  }
  keep_only(greeks, which);
  greeks.assets = assets_;
  for (Message& note : greeks.notes) note = note.renumbered(read_);
}

}  // namespace coarea::detail
