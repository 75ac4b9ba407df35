// Changes of variable that make a posterior easier to sample. Each adds its own log Jacobian,
// so the posterior is unchanged: a quantity with `limits` has a uniform prior between them.
// Stan now prefers `jacobian +=` to these `_lp` functions, but the embedded engine rejects it.

vector uniform_lp(vector raw, array[] real limits) {
  vector[rows(raw)] p = inv_logit(raw);
  target += sum(log(p .* (1 - p)));
  return limits[1] + (limits[2] - limits[1]) * p;
}

// For a quantity that the data hold within about `spread` of `centre`, both of which may
// depend on other parameters.
vector near_lp(vector raw, array[] real limits, vector centre, vector spread) {
  real half_width = (limits[2] - limits[1]) / 2;
  target += sum(log(spread));
  return uniform_lp((centre + spread .* raw - limits[1] - half_width) * 2 / half_width, limits);
}

// The same, for a quantity with a flat prior and no limits.
vector about_lp(vector raw, vector centre, vector spread) {
  target += sum(log(spread));
  return centre + spread .* raw;
}

// For a quantity of about 1 whose effect is linear: close to `raw` itself, but above 0.
vector positive_lp(vector raw) {
  target += sum(log_inv_logit(8 * raw));
  return log1p_exp(8 * raw) / 8;
}

// For a log abundance that the data bound only from above, near `knee`. The sampler crosses
// the flat stretch below the knee quickly and climbs the wall beyond it slowly.
// With the knee at the upper limit this is the usual logit transform.
vector walled_lp(vector raw, array[] real limits, vector knee) {
  vector[rows(raw)] below = inv_logit(raw);
  vector[rows(raw)] beyond = inv_logit(raw / 4 - 4);
  target += sum(log((knee - limits[1]) .* below .* (1 - below)
                    + (limits[2] - knee) / 4 .* beyond .* (1 - beyond)));
  return limits[1] + (knee - limits[1]) .* below + (limits[2] - knee) .* beyond;
}

// For the midpoint of a logistic curve that selects fish of age `pivot` but few that are `gap`
// years younger. A steep curve makes the likelihood a cliff as the midpoint nears either age,
// so there the sampler's steps shrink with `range`. It strides between and below those ages.
vector midpoint_lp(vector raw, array[] real limits, vector pivot, vector gap, vector range) {
  real width = limits[2] - limits[1];
  vector[rows(raw)] p = (pivot - limits[1]) / width;
  vector[rows(raw)] scale = range ./ (p .* (1 - p) * width + range);
  vector[rows(raw)] stride = logit(p) - logit(p - gap / width);
  vector[rows(raw)] between = inv_logit(-2 * (raw + 2));
  vector[rows(raw)] below = -3 * (raw + 1 + 4 * gap);
  target += sum(log(scale + 2 * stride .* between .* (1 - between) + inv_logit(below) / 2));
  return uniform_lp(logit(p) + scale .* raw - stride .* between - log1p_exp(below) / 6, limits);
}

// For the mode of a gamma curve whose slope at age `pivot` is well known. `raw` is close to
// minus that slope, (shape - 1) (1 / mode - 1 / pivot), which leaves it independent of the shape.
vector mode_lp(vector raw, array[] real limits, real pivot, vector shape) {
  real width = limits[2] - limits[1];
  vector[rows(raw)] scale = limits[2] ./ (shape - 0.8);
  vector[rows(raw)] odds = positive_lp(width / (pivot - limits[1]) - 1 + scale .* raw);
  target += sum(log(scale) - 2 * log1p(odds));
  return limits[1] + width ./ (1 + odds);
}

// A lognormal random walk. `raw` is close to the log of the second value, then to the later steps,
// while sigma is well above `least`. Below that the steps shrink and `raw` does not, so a walk
// that may be nearly flat makes no funnel.
vector lognormal_walk_lp(real first, vector raw, real sigma, real least) {
  real spread = sqrt(square(sigma) + square(least));
  vector[rows(raw)] steps = append_row(raw[1] - log(first), raw[2:rows(raw)]);
  target += normal_lpdf(steps | 0, spread);
  return append_row(first, first * exp(cumulative_sum(steps) * (sigma / spread)));
}

// For a series between 0 and `limit` whose steps, of about `sigma`, the data barely inform.
vector loose_series_lp(real first, vector raw, real sigma, real limit) {
  real scale = sigma / (1.1 - first / limit);
  vector[rows(raw)] logits = logit(first / limit) + scale * cumulative_sum(raw);
  target += rows(raw) * log(scale);
  return append_row(first, uniform_lp(logits, {0.0, limit}));
}
