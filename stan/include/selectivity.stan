// T1.5, scaled to 1 at its mode.
vector gamma_curve(vector age, real shape, real mode) {
  return exp((shape - 1) * (log(age / mode) + 1 - age / mode));
}

// T2.2: 50% at `age50` and 90% one `range` later.
vector logistic_curve(vector age, real age50, real range) {
  return inv_logit((age - age50) * (2.197 / range));
}
