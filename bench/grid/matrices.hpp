// One axis's matrices, on a tape, so that their adjoints can be pulled back to its generators.
#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "dense.hpp"

namespace grid {

class Matrices {
 public:
  static constexpr size_t identity = 0;

  explicit Matrices(size_t n) : n_(n), scratch_(n * n), other_(n * n) {
    Array unit(n * n);
    for (size_t i = 0; i < n; ++i) unit[i * n + i] = 1;
    input(std::move(unit));
  }

  size_t input(Array value) {
    nodes_.push_back({std::move(value), {}, identity, identity, nullptr, 0});
    return nodes_.size() - 1;
  }

  /// scale × left × diag(mask) × right + diagonal × I. A null mask is all ones.
  size_t product(size_t left, const double* mask, size_t right, double scale = 1,
                 double diagonal = 0) {
    const bool plain = mask == nullptr && scale == 1;
    if (plain && diagonal == 0 && left == identity) return right;
    Array result(n_ * n_);
    const double* second = plain ? value(right) : scaled_rows(value(right), mask, scale);
    if (left == identity) {
      std::copy_n(second, n_ * n_, result.data());
    } else {
      multiply({value(left), n_, 1}, second, result.data(), n_, n_, n_);
    }
    for (size_t i = 0; i < n_; ++i) result[i * n_ + i] += diagonal;
    nodes_.push_back({std::move(result), {}, left, right, mask, scale});
    return nodes_.size() - 1;
  }

  /// exp(time × generator), by squaring a Taylor polynomial. Only the stiffest modes come near the
  /// bound on the norm, and they decay anyway.
  size_t exponential(size_t generator, double time) {
    constexpr int degree = 4;
    constexpr double largest_diagonal = 0.125;
    double stiffest = 0;
    for (size_t i = 0; i < n_; ++i) stiffest = std::max(stiffest, -value(generator)[i * n_ + i]);
    int squarings = 0;
    while (std::ldexp(time, -squarings) * stiffest > largest_diagonal) ++squarings;
    size_t result = identity;
    for (int k = degree; k > 0; --k)
      result = product(result, nullptr, generator, std::ldexp(time, -squarings) / k, 1);
    for (int k = 0; k < squarings; ++k) result = product(result, nullptr, result);
    return result;
  }

  [[nodiscard]] const double* value(size_t node) const { return nodes_[node].value.data(); }
  double* adjoint(size_t node) {
    if (nodes_[node].adjoint.empty()) nodes_[node].adjoint = Array(n_ * n_);
    return nodes_[node].adjoint.data();
  }

  /// Leaves only the inputs' adjoints.
  void pull_back() {
    for (size_t i = nodes_.size(); i-- > 0;) {
      Node& node = nodes_[i];
      if (node.scale == 0 || node.adjoint.empty()) continue;
      const Array by_result = std::exchange(node.adjoint, {});
      if (node.left != identity) {
        transpose(scaled_rows(value(node.right), node.mask, node.scale), other_.data(), n_);
        multiply({by_result.data(), n_, 1}, other_.data(), adjoint(node.left), n_, n_, n_, true);
      }
      multiply({value(node.left), 1, n_}, by_result.data(), other_.data(), n_, n_, n_);
      const double* part = scaled_rows(other_.data(), node.mask, node.scale);
      double* by_right = adjoint(node.right);
      for (size_t k = 0; k < n_ * n_; ++k) by_right[k] += part[k];
    }
  }

 private:
  struct Node {
    Array value;
    Array adjoint;
    size_t left;
    size_t right;
    const double* mask;
    double scale;  // 0 for an input
  };

  const double* scaled_rows(const double* matrix, const double* mask, double scale) {
    for (size_t i = 0; i < n_; ++i) {
      const double factor = mask == nullptr ? scale : scale * mask[i];
      for (size_t k = i * n_; k < (i + 1) * n_; k += lanes)
        store(scratch_.data() + k, factor * load(matrix + k));
    }
    return scratch_.data();
  }

  size_t n_;
  Array scratch_;
  Array other_;
  std::deque<Node> nodes_;
};

}  // namespace grid
