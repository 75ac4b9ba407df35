// Log numbers by year (rows) and age (columns), from each year's recruits, the older ages of
// the first year and total mortality Z. A plus group keeps its own survivors.
matrix cohort_log_numbers(vector log_recruitment, vector log_initial, matrix Z, int plus_group) {
  int Y = rows(Z);
  int A = cols(Z);
  matrix[Y, A] log_N;
  log_N[:, 1] = log_recruitment;
  for (a in 2:A) {
    log_N[:, a] = append_row(log_initial[a - 1], log_N[1:(Y - 1), a - 1] - Z[1:(Y - 1), a - 1]);
  }
  if (plus_group) {
    for (y in 2:Y) {
      log_N[y, A] = log_sum_exp(log_N[y, A], log_N[y - 1, A] - Z[y - 1, A]);
    }
  }
  return log_N;
}

// Baranov's catch equation, on the log scale.
vector baranov_log_catch(vector log_N, vector log_F, vector Z) {
  return log_N + log_F + log((1 - exp(-Z)) ./ Z);
}
