// Equations 5.2 to 5.5 of Hunter (2017): the share of fish that grow from each length class
// (column) to each other (row) in half a year. The last class keeps all that outgrow it.
//
// Fish start spread evenly over their class, so that mean growth does not depend on the width of
// the classes. The share that ends below an edge is then a difference of G(gap), the mean
// of max(gap - X, 0) over the lognormal increment X, with `gap` from the class's lower edge.
// `gap` and `start` list those pairs of class and edge; `place` sets them in a matrix, with 1
// meaning a zero above the diagonal. Gaps and increments are in class widths.
matrix growth_matrix(vector midpoint, real width, real l_inf, real k, real cv,
                     vector gap, array[] int start, array[] int place) {
  int L = rows(midpoint);
  real sigma = sqrt(log1p(square(cv)));
  // log1p_exp is L_inf - l, except that it stays above zero for fish near or beyond L_inf.
  vector[L] increment = log1p_exp(l_inf - midpoint) * (-expm1(-0.5 * k) / width);
  vector[L] mu = log(increment) - 0.5 * square(sigma);
  vector[rows(gap)] d = (log(gap) - mu[start]) / sigma;
  vector[rows(gap) + 1] listed = append_row(0, gap .* Phi(d) - increment[start] .* Phi(d - sigma));
  matrix[L, L] G = to_matrix(listed[place], L, L);  // row i is at the lower edge of class i
  matrix[L - 1, L] below = G[2:L] - G[1:(L - 1)];
  return append_row(below, rep_row_vector(1, L)) - append_row(rep_row_vector(0, L), below);
}
