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

// The states x = (log f of each fleet, log B), a column for each year; every entry of the extra
// last column is the log Jacobian. Column k of `weighted` and `precision` is about the log catch
// of fleet k, and the last column about log B itself. `step_sd` is for the walks of f, then D1.
//
// D1 says that survivors, catches and crowding (r B^2 / B0) sum to (1 + r) B, which is linear in
// logs while their shares are fixed. The shares start near equilibrium, given the rough catches
// in `catch_guess`, and are then refined by Gauss-Newton steps.
matrix state_path(matrix z, matrix weighted, matrix precision, vector step_sd, real r, real b0,
                  matrix catch_guess, vector log_b1_limits) {
  int T = rows(z);
  int n = cols(z);
  int K = n - 1;
  int passes = 2;
  vector[K] ones = rep_vector(1, K);
  vector[n] biomass = one_hot_vector(n, n);
  matrix[n, n] P = diag_matrix(inv_square(step_sd));
  // Each row is what one kind of observation sees of the state.
  matrix[n, n] seen = append_col(identity_matrix(n)[:, 1:K], rep_vector(1, n));
  matrix[n, n * n] seen_squared;
  for (i in 1:n) seen_squared[i] = to_row_vector(seen[i]' * seen[i]);
  matrix[n * n, T] J_seen = (precision * seen_squared)';
  matrix[n, T] h_seen = (weighted * seen)';

  vector[T - 1] yield = catch_guess[1:(T - 1)] * ones;
  vector[T - 1] survivors = rep_vector(1, T - 1);
  vector[T - 1] crowding = r * yield ./ (r * b0 + yield);
  matrix[T - 1, K] caught = diag_pre_multiply((r - crowding) ./ yield, catch_guess[1:(T - 1)]);
  array[T] matrix[n, n] V;  // the variance of x[t] given x[t - 1] and the data from t onwards
  array[T] vector[n] h;
  matrix[n, T] x;
  for (pass in 1:passes) {
    // The change in log B is slope * x + intercept, plus process error.
    vector[T - 1] total = survivors + caught * ones + crowding;
    matrix[T - 1, n] slope = diag_pre_multiply(-inv(survivors), append_col(caught, crowding));
    vector[T - 1] intercept = log(survivors)
      + (total .* log((1 + r) ./ total) + (caught .* log(caught)) * ones
         + crowding .* log(crowding * (b0 / r))) ./ survivors;
    matrix[n, n] J = to_matrix(J_seen[:, T], n, n);
    h[T] = h_seen[:, T];
    for (back in 1:(T - 1)) {
      int t = T - back;
      V[t + 1] = inverse(J + P);
      matrix[n, n] A = identity_matrix(n) + biomass * slope[t];
      matrix[n, n] gain = A' * P * V[t + 1];
      h[t] = h_seen[:, t] + gain * (h[t + 1] - J[:, n] * intercept[t]);
      J = to_matrix(J_seen[:, t], n, n) + gain * J * A;
    }
    V[1] = inverse(J);
    x[:, 1] = V[1] * h[1];
    if (pass < passes) {
      for (t in 1:(T - 1)) {
        vector[n] predicted = x[:, t] + biomass * (slope[t] * x[:, t] + intercept[t]);
        x[:, t + 1] = V[t + 1] * (h[t + 1] + P * predicted);
      }
      survivors = exp(x[n, 2:T] - x[n, 1:(T - 1)])';
      caught = exp(x[1:K, 1:(T - 1)])';
      crowding = exp(x[n, 1:(T - 1)])' * (r / b0);
    }
  }

  // The first biomass keeps within its prior's limits, and the first f follow from it.
  vector[n] with_biomass = V[1][:, n] / V[1][n, n];
  vector[2] first = bounded_value(z[1, n], x[n, 1], sqrt(V[1][n, n]), log_b1_limits);
  matrix[K, K] L1 = root((V[1] - with_biomass * V[1][n])[1:K, 1:K]);
  real log_jacobian = first[2] + sum(log(diagonal(L1)));
  x[:, 1] = x[:, 1] + with_biomass * (first[1] - x[n, 1]) + append_row(L1 * z[1, 1:K]', 0);
  // Going forward with D1 itself keeps the map exact as process error vanishes.
  row_vector[n] losses = append_col(ones', r / b0);
  for (t in 1:(T - 1)) {
    matrix[n, n] L = root(V[t + 1]);
    vector[n] predicted = x[:, t] + biomass * log(1 + r - losses * exp(x[:, t]));
    x[:, t + 1] = V[t + 1] * (h[t + 1] + P * predicted) + L * z[t + 1]';
    log_jacobian += sum(log(diagonal(L)));
  }
  return append_col(x, rep_vector(log_jacobian, n));
}
