#include <algorithm>
#include <cmath>
#include <vector>

#include "harness.hpp"
#include "random/draws.hpp"
#include "random/sobol_table.hpp"
#include "random/stream.hpp"
#include "runtime/moments.hpp"

using namespace coarea::detail;

namespace {

std::vector<double> normals(const Draw& draw) {
  std::vector<double> out(draw.paths * draw.dim);
  fill_normal(draw, out.data());
  return out;
}

std::vector<double> gammas(const Draw& draw, double shape) {
  std::vector<double> out(draw.paths * draw.dim);
  fill_gamma(draw, shape, out.data());
  return out;
}

template <class F>
coarea::Estimate mean_of(std::vector<double> values, F f) {
  std::transform(values.begin(), values.end(), values.begin(), f);
  return Moments::of(values.data(), values.size()).estimate();
}

}  // namespace

// Random123's published answer for a zero key and counter.
TEST(threefry_gives_the_known_answer) {
  const std::array<std::uint64_t, 4> known{0x09218ebde6c85537, 0x55941f5266d86105,
                                           0x4bd25e16282434dc, 0xee29ec846bd2e40b};
  CHECK(Stream<std::uint64_t>(0, 0, 0).state == known);
}

// The reference implementation's first outputs from the state 1, 2, 3, 4.
TEST(xoshiro_gives_the_known_answers) {
  Stream<std::uint64_t> stream(0, 0, 0);
  stream.state = {1, 2, 3, 4};
  for (const std::uint64_t known : {41943041ULL, 58720359ULL, 3588806011781223ULL,
                                    3591011842654386ULL, 9228616714210784205ULL}) {
    CHECK(stream.next() == known);
  }
}

// As SciPy expands the same table.
TEST(sobol_direction_numbers_are_joe_and_kuos) {
  const auto number = [](std::size_t dim, std::size_t bit) {
    std::uint32_t digits = 0;
    for (unsigned i = 0; i < 32; ++i) digits |= (sobol_table()[dim][bit] >> i & 1) << (31 - i);
    return digits;
  };
  CHECK(number(1, 5) == 0xcc000000);
  CHECK(number(2, 9) == 0x9cc00000);
  CHECK(number(7, 20) == 0xf6800800);
  CHECK(number(23, 31) == 0xabcd300d);
  CHECK(number(63, 17) == 0xb8724000);
  CHECK(number(127, 31) == 0xa0e541bf);
}

TEST(vector_normals_are_box_muller_on_the_scalar_stream) {
  const auto found = normals({7, 3, 1000, 999, 2});
  for (std::size_t path = 0; path < 999; ++path) {
    Stream<std::uint64_t> stream(7, 3, 1000 + path);
    const double u = (static_cast<double>(stream.next() >> 12) + 0.5) * 0x1p-52;
    const std::uint64_t bits = stream.next();
    const double angle = (static_cast<double>(bits >> 12) * 0x1p-52 - 0.5) * std::acos(0.0);
    const double radius = std::sqrt(-2 * std::log(u)) * ((bits & 1) != 0 ? -1 : 1);
    const std::size_t sine = (bits >> 1) & 1;
    CHECK_NEAR(found[2 * path + sine], radius * std::sin(angle), 1e-13);
    CHECK_NEAR(found[2 * path + 1 - sine], radius * std::cos(angle), 1e-13);
  }
}

TEST(normals_have_the_normal_distribution) {
  const auto sample = normals({1, 0, 0, 40000, 5});
  for (const double x : {-3.0, -1.0, 0.0, 0.5, 2.0}) {
    CHECK_ESTIMATE(mean_of(sample, [&](double z) { return z <= x ? 1.0 : 0.0; }),
                   0.5 * std::erfc(-x / std::sqrt(2.0)), 1.2e-3);
  }
}

TEST(gammas_have_the_gamma_laplace_transform) {
  for (const double shape : {0.002, 0.3, 1.0, 10.0, 5000.0}) {
    const auto sample = gammas({2, 0, 0, 40000, 5}, shape);
    for (const double s : {0.2 / shape, 3 / shape}) {
      CHECK_ESTIMATE(mean_of(sample, [&](double g) { return std::exp(-s * g); }),
                     std::pow(1 + s, -shape), 1e-3);
    }
  }
}

TEST(a_path_does_not_depend_on_its_neighbours) {
  const auto all = gammas({5, 0, 0, 200, 9}, 0.4);
  const auto later = gammas({5, 0, 3, 197, 9}, 0.4);
  CHECK(std::equal(later.begin(), later.end(), all.begin() + 27));
}

TEST(merged_moments_match_one_pass) {
  const auto sample = gammas({3, 0, 0, 1000, 1}, 2.0);
  const Moments whole = Moments::of(sample.data(), 1000);
  Moments merged = Moments::of(sample.data(), 137);
  merged.merge(Moments::of(sample.data() + 137, 863));
  CHECK_NEAR(merged.mean, whole.mean, 1e-12);
  CHECK_NEAR(merged.m2, whole.m2, 1e-8);
  CHECK_NEAR(merged.m3, whole.m3, 1e-8);
  CHECK_NEAR(merged.m4, whole.m4, 1e-7);
}
