// A change of variables for surplus_production.stan. Nothing here alters the posterior.
//
// The data allow almost any of that model's standard deviations to be near zero, so a sampler
// meets a funnel whether it moves the states or their innovations. Each function below turns
// scores z into a path, by way of a Gaussian approximation to that path's distribution given
// the data and the standard deviations. The scores are then close to standard normal everywhere.
// Each returns the path followed by the log Jacobian of the map.

// centre + scale * z, bent smoothly so that it stays within the limits.
vector bounded_value(real z, real centre, real scale, vector limits) {
  real low = limits[1];
  real high = limits[2];
  real above_low = z + (centre - low) / scale;
  real above_high = z + (centre - high) / scale;
  return [low + scale * (log1p_exp(above_low) - log1p_exp(above_high)),
          log(scale) + log_inv_logit(above_low) + log1m_inv_logit(above_high)
          + log1m_exp((low - high) / scale)]';
}

// Standard deviations, bent likewise, on a scale that is logarithmic but turns linear near zero.
// On a log scale throughout, chains would linger in a long lower tail.
vector bounded_sds(vector z, vector limits) {
  vector[2] ends = log(limits + 0.3);
  vector[rows(z)] above_high = z + (ends[1] - ends[2]) / 0.25;
  vector[rows(z)] shifted = ends[1] + 0.25 * (log1p_exp(z) - log1p_exp(above_high));
  return append_row(exp(shifted) - 0.3,
                    sum(shifted + log_inv_logit(z) + log1m_inv_logit(above_high))
                    + rows(z) * (log(0.25) + log1m_exp((ends[1] - ends[2]) / 0.25)));
}

// A random walk seen with the given precisions; `weighted` is observation times precision.
vector walk_path(vector z, vector weighted, vector precision, real step_variance) {
  int T = rows(z);
  vector[T] J = precision;  // what this year and all later ones say about the state:
  vector[T] h = weighted;   // a normal with precision J and mean h / J
  vector[T] x;
  for (back in 1:(T - 1)) {
    int t = T - back;
    real kept = inv(1 + step_variance * J[t + 1]);
    J[t] += kept * J[t + 1];
    h[t] += kept * h[t + 1];
  }
  vector[T] variance = inv(J + append_row(0, rep_vector(inv(step_variance), T - 1)));
  vector[T] own = variance .* h + sqrt(variance) .* z;
  vector[T] carried = variance / step_variance;
  x[1] = own[1];
  for (t in 2:T) x[t] = own[t] + carried[t] * x[t - 1];
  return append_row(x, 0.5 * sum(log(variance)));
}

// The Cholesky factor of a variance that rounding may have left slightly unsymmetric.
matrix root(matrix V) {
  return cholesky_decompose(0.5 * (V + V'));
}

// u * v, which for short vectors the embedded engine finds faster this way.
matrix outer(vector u, row_vector v) {
  return rep_matrix(u, cols(v)) .* rep_matrix(v, rows(u));
}

// The states x = (log f of each fleet, log B), a column for each year; every entry of the extra
// last column is the log Jacobian. Column k of `weighted` and `precision` is about the log catch
// of fleet k, and the last column about log B itself. `step_sd` is for the walks of f, then D1.
// All the states move together, so the catches can give way when process error cannot.
//
// D1 says that survivors, catches and crowding (r B^2 / B0) sum to (1 + r) B, which is linear in
// logs while their shares are fixed. The shares start near equilibrium, given the rough catches
// in `catch_guess`, and are then refined by Gauss-Newton steps.
matrix state_path(matrix z, matrix weighted, matrix precision, vector step_sd, real r, real b0,
                  matrix catch_guess, vector log_b1_limits) {
  int T = rows(z);
  int K = cols(z) - 1;
  int n = K + 1;  // where log B sits in x
  int m = n + 1;  // x ends in a constant 1, so that one matrix holds slopes and intercepts
  int passes = 2;
  vector[K] ones = rep_vector(1, K);
  matrix[m, m] I = identity_matrix(m);
  vector[n] step_precision = inv_square(step_sd);

  // A year's observations have log density -x' Q x / 2; column t of Q_seen holds that year's Q.
  matrix[m * m, 2 * n] patterns;
  for (i in 1:n) {
    vector[m] seen = I[:, n];
    if (i < n) seen += I[:, i];
    patterns[:, i] = to_vector(seen * seen');
    patterns[:, n + i] = -to_vector(seen * I[m] + I[:, m] * seen');
  }
  matrix[m * m, T] Q_seen = patterns * append_col(precision, weighted)';

  vector[T - 1] yield = catch_guess[1:(T - 1)] * ones;
  vector[T - 1] survivors = rep_vector(1, T - 1);
  vector[T - 1] crowding = r * yield ./ (r * b0 + yield);
  matrix[T - 1, K] caught = diag_pre_multiply((r - crowding) ./ yield, catch_guess[1:(T - 1)]);
  // Given the data and the states before it, next year's state i is normal, about its prediction
  // less pull[t, i] times x. Taking one state at a time is quicker than inverting a matrix.
  array[T - 1, n] vector[m] pull;
  matrix[n, T - 1] pull_precision;
  matrix[n, n] V1;
  matrix[m, T] x;
  for (pass in 1:passes) {
    vector[T - 1] total = survivors + caught * ones + crowding;
    vector[T - 1] intercept = survivors .* log(survivors) + (caught .* log(caught)) * ones
                              + crowding .* log(crowding * (b0 / r))
                              + total .* log((1 + r) ./ total);
    matrix[m, T - 1] growth = diag_pre_multiply(
      inv(survivors), append_col(-append_col(caught, crowding), intercept))';

    // Backwards, Q gathers what this year and all later ones say about the state.
    matrix[m, m] Q = to_matrix(Q_seen[:, T], m, m);
    for (back in 1:(T - 1)) {
      int t = T - back;
      vector[m] g = growth[:, t];  // next year's log B is this year's plus g' x
      for (later in 1:n) {
        int i = n + 1 - later;
        vector[m] column = Q[:, i];
        real total_precision = column[i] + step_precision[i];
        vector[m] towards = column / total_precision;
        Q = Q - outer(towards, column');
        pull[t, i] = towards;
        pull_precision[i, t] = total_precision;
      }
      Q = Q + outer(Q[:, n], g');
      Q = Q + outer(g, Q[n]) + to_matrix(Q_seen[:, t], m, m);
    }
    V1 = inverse(Q[1:n, 1:n]);
    x[:, 1] = append_row(-V1 * Q[1:n, m], 1);
    if (pass < passes) {
      vector[m] expected = x[:, 1];
      for (t in 1:(T - 1)) {
        expected[n] += dot_product(growth[:, t], expected);
        for (i in 1:n) expected[i] -= dot_product(pull[t, i], expected);
        x[:, t + 1] = expected;
      }
      survivors = exp(x[n, 2:T] - x[n, 1:(T - 1)])';
      caught = exp(x[1:K, 1:(T - 1)])';
      crowding = exp(x[n, 1:(T - 1)])' * (r / b0);
    }
  }

  // The first biomass keeps within its prior's limits, and the first f follow from it.
  vector[n] with_biomass = V1[:, n] / V1[n, n];
  vector[2] first = bounded_value(z[1, n], x[n, 1], sqrt(V1[n, n]), log_b1_limits);
  matrix[K, K] L1 = root((V1 - with_biomass * V1[n])[1:K, 1:K]);
  vector[m] state = append_row(x[1:n, 1] + with_biomass * (first[1] - x[n, 1])
                               + append_row(L1 * z[1, 1:K]', 0), 1);

  // Going forwards with D1 itself keeps the map exact as process error vanishes.
  vector[m] losses = append_row(ones, [r / b0, 0]');
  matrix[n, T - 1] noise = z[2:T]' ./ sqrt(pull_precision);
  matrix[m, T] path;
  path[:, 1] = state;
  for (t in 1:(T - 1)) {
    state[n] += log(1 + r - dot_product(losses, exp(state)));
    for (i in 1:n) state[i] += noise[i, t] - dot_product(pull[t, i], state);
    path[:, t + 1] = state;
  }
  return append_col(path[1:n], rep_vector(first[2] + sum(log(diagonal(L1)))
                                          - 0.5 * sum(log(pull_precision)), n));
}
