// Changes of variable that make a posterior easier to sample. Each adds its own log Jacobian,
// so the quantity it returns has a uniform prior between `limits` and the posterior is unchanged.

vector uniform_lp(vector raw, array[] real limits) {
  vector[rows(raw)] p = inv_logit(raw);
  target += sum(log(p .* (1 - p)));
  return limits[1] + (limits[2] - limits[1]) * p;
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

// For the midpoint of a logistic curve whose height at age `pivot` is well known:
// the steeper the curve, the nearer to that age its midpoint must be.
vector midpoint_lp(vector raw, array[] real limits, vector pivot, vector range) {
  vector[rows(raw)] p = (pivot - limits[1]) / (limits[2] - limits[1]);
  vector[rows(raw)] scale = range ./ (p .* (1 - p) * (limits[2] - limits[1]) + range);
  target += sum(log(scale));
  return uniform_lp(logit(p) + scale .* raw, limits);
}

// T2.7. `raw` is the second year's log, then the later steps, each in units of
// sigma^(1 - centring): as they are if centring is 1, standardised if it is 0.
vector lognormal_walk_lp(real first, vector raw, real sigma, vector centring) {
  int n = rows(raw);
  vector[n] step = raw .* exp((1 - centring) * log(sigma));
  target += normal_lpdf(step - append_row(log(first), rep_vector(0, n - 1)) | 0, sigma)
            + sum(1 - centring) * log(sigma);
  return append_row(first, exp(cumulative_sum(step)));
}
