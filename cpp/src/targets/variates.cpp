// The functions of random/draws.hpp.
#include "random/variates.hpp"
#include "random/draws.hpp"
#include "random/sobol.hpp"

namespace coarea::detail::COAREA_TARGET {

template <class DrawRow>
void fill(const Draw& draw, double* out, DrawRow draw_row) {
  Buffer<Batch> row(draw.dim + 1);
  for (std::size_t path = 0; path < draw.paths; path += lanes) {
    Generator generator(draw.seed, draw.stream,
                        counting_from<std::uint64_t>(draw.first_path + path));
    draw_row(generator, row.data());
    for (std::size_t j = 0; j < draw.dim; ++j) {
      for (std::size_t lane = 0; lane < lanes && path + lane < draw.paths; ++lane) {
        out[(path + lane) * draw.dim + j] = row[j].get(lane);
      }
    }
  }
}

void fill_uniform(const Draw& draw, double* out) {
  fill(draw, out,
       [&](Generator& generator, Batch* row) { draw_uniforms(generator, row, draw.dim); });
}

void fill_normal(const Draw& draw, double* out) {
  fill(draw, out,
       [&](Generator& generator, Batch* row) { draw_normals(generator, row, draw.dim); });
}

void fill_sobol(const Draw& draw, std::uint64_t replicate, std::uint64_t first_point, double* out) {
  const std::size_t driven = draw.dim < sobol_dimensions ? draw.dim : sobol_dimensions;
  SobolNormals sobol(driven);
  sobol.scramble(draw.seed, replicate);
  fill(draw, out, [&](Generator& generator, Batch* row) {
    const Batch* normals = sobol.at(first_point);
    first_point += lanes;
    for (std::size_t j = 0; j < driven; ++j) row[j] = normals[j];
    draw_normals(generator, row + driven, draw.dim - driven);
  });
}

void fill_gamma(const Draw& draw, double shape, double* out) {
  const GammaSampler gamma(shape);
  Buffer<Batch> normals(draw.dim + 1);
  Buffer<Batch> scratch(draw.dim);
  fill(draw, out, [&](Generator& generator, Batch* row) {
    draw_normals(generator, normals.data(), draw.dim);
    GammaSampler::draw(&gamma, 0, normals.data(), draw.dim, generator, scratch.data(), row);
  });
}

void to_normal_quantiles(double* values, std::size_t count) {
  for (std::size_t first = 0; first < count; first += lanes) {
    double some[lanes] = {};
    for (std::size_t i = 0; i < lanes && first + i < count; ++i) some[i] = values[first + i];
    clamped_quantile(Batch::load(some)).store(some);
    for (std::size_t i = 0; i < lanes && first + i < count; ++i) values[first + i] = some[i];
  }
}

}  // namespace coarea::detail::COAREA_TARGET
