// The model of Cook, Adão and Heath, Appendix B, as the base run has it, with its equation numbers.
// age_structured.stan has the same posterior, with switches and changes of variable for speed.
// A record that is missing is given as -1. A [word] marks a part that the model chapter prints.
functions {
  // [logistic]
  vector logistic(vector a, real a50, real range) {
    return inv_logit(2.197 * (a - a50) / range);
  }
  // [hurdle]
  real hurdle_lpdf(real x_hat, real x, real sigma, real z50, real zr) {
    real log_odds_of_zero = 2.197 * (z50 - log(x)) / zr;  // B1, B2
    if (x_hat == 0) return log_inv_logit(log_odds_of_zero);  // B3
    return log1m_inv_logit(log_odds_of_zero) + lognormal_lpdf(x_hat | log(x), sigma);  // B3
  }
  // [compositions]
  real dir_mult_lpdf(vector x_hat, vector x, real Phi) {  // the counts need not be whole
    vector[rows(x)] gamma = Phi * x / sum(x) + 1e-100;  // a selection curve may underflow
    return lgamma(Phi) - lgamma(sum(x_hat) + Phi) + sum(lgamma(x_hat + gamma) - lgamma(gamma));
  }
  // [end]
}

data {
  int Y;  // years
  int A;  // ages
  int G;  // fleets
  int I;  // surveys: each quarter's, before and after the change of design
  int Q;  // survey selection curves: one for each quarter
  array[I] int quarter;  // the curve that a survey takes
  vector[A] age;
  array[Y] vector[A] M;  // natural mortality
  array[Y] vector[A] w_l;  // mean weight of a fish landed
  array[Y] vector[A] w_d;  // and of one discarded
  array[Y] vector[A] w;  // and of one in the stock
  array[Y] vector[A] maturity;
  vector[I] rho;  // the part of the year gone before each survey
  array[Y, I] real U_hat;  // survey totals
  array[Y, G] real L_hat;  // landed weight
  array[Y, G] real D_hat;  // discarded weight
  array[Y, I] vector[A] u_hat;  // fish at age, scaled to the sample size nu
  array[Y, G] vector[A] l_hat;
  array[Y, G] vector[A] d_hat;
}

parameters {
  // [priors]
  // Table B4: each prior is uniform between these limits.
  vector<lower=-10, upper=20>[Y] log_R;  // N at the youngest age
  vector<lower=-10, upper=20>[A - 1] log_N1;  // N at the older ages, in the first year
  vector<lower=0, upper=2>[G] f_1;  // in the first year
  real<lower=1, upper=20> alpha;
  real<lower=0, upper=6> mode;
  vector<lower=-10, upper=10>[I] log_q;
  vector<lower=0, upper=3>[Q] sr;
  real<offset=1, multiplier=sr[1]> s50_Q1;  // -1 to 6; this curve is steep, so steps scale with sr
  vector<lower=-1, upper=6>[Q - 1] s50_Q4;
  real<lower=0, upper=6> d50_1;
  real<lower=0.1, upper=5> dr_1;
  vector<lower=1, upper=1000>[I] Phi_u;  // printed as theta
  real<lower=1, upper=1000> Phi_l;  // one for both fleets
  real<lower=1, upper=1000> Phi_d;
  real<lower=-2, upper=10> z50;  // printed as p50
  real<lower=0, upper=3> zr;  // printed as pr, from -2
  real<lower=0, upper=1> sigma_f;
  real<lower=0, upper=1> sigma_d50;
  real<lower=0, upper=1> sigma_dr;
  vector<lower=0.2, upper=10>[I] sigma_U;
  vector<lower=0.2, upper=1>[G] sigma_L;
  vector<lower=0.2, upper=10>[G] sigma_D;
  // [end]
  array[Y - 1] vector<lower=0>[G] f_later;
  vector<lower=0>[Y - 1] d50_later;
  vector<lower=0>[Y - 1] dr_later;
}

transformed parameters {
  array[Y] vector[G] f = append_array({f_1}, f_later);
  vector[Y] d50 = append_row(d50_1, d50_later);
  vector[Y] dr = append_row(dr_1, dr_later);
  vector[Q] s50 = append_row(s50_Q1, s50_Q4);
  vector[A] s;
  array[Y] vector[A] Z;
  array[Y] vector[A] N;

  // [selectivity]
  s = pow((age + 0.5) / mode .* exp(1 - (age + 0.5) / mode), alpha - 1);  // T1.5
  // [population]
  N[1, 2:A] = exp(log_N1);
  for (y in 1:Y) {
    N[y, 1] = exp(log_R[y]);
    Z[y] = M[y] + s * sum(f[y]);  // T1.2, T1.3
    if (y < Y) N[y + 1, 2:A] = head(N[y] .* exp(-Z[y]), A - 1);  // T1.1
  }
  // [end]
}

model {
  s50_Q1 ~ uniform(-1, 6);  // Table B4
  // [effort]
  for (y in 2:Y) f[y] ~ lognormal(log(f[y - 1]), sigma_f);  // T1.4
  // [retention]
  d50_later ~ lognormal(log(d50[1:(Y - 1)]), sigma_d50);  // T2.7
  dr_later ~ lognormal(log(dr[1:(Y - 1)]), sigma_dr);  // T2.7
  // [end]

  for (y in 1:Y) {
    for (i in 1:I) {
      if (U_hat[y, i] <= 0 && u_hat[y, i, 1] < 0) continue;  // no survey, or no cod
      // [surveys]
      vector[A] s_i = logistic(age, s50[quarter[i]], sr[quarter[i]]);  // T2.2
      vector[A] u = s_i * exp(log_q[i]) .* N[y] .* exp(-rho[i] * Z[y]);  // T2.1
      real U = sum(u);  // T2.1
      // [survey_errors]
      if (u_hat[y, i, 1] >= 0) u_hat[y, i] ~ dir_mult(u, Phi_u[i]);  // T3.1
      if (U_hat[y, i] > 0) U_hat[y, i] ~ lognormal(log(U), sigma_U[i]);  // T3.4
      // [end]
    }
    for (g in 1:G) {
      // [catches]
      vector[A] c = s * f[y, g] .* N[y] .* (1 - exp(-Z[y])) ./ Z[y];  // T1.3, T2.3
      vector[A] l = c .* logistic(age, d50[y], dr[y]);  // T2.4, T2.6
      vector[A] d = c .* logistic(-age, -d50[y], dr[y]);  // T2.5: 1 - p, without rounding
      real L = dot_product(w_l[y], l) + 1e-100;  // T2.8; p may underflow
      real D = dot_product(w_d[y], d);  // T2.8
      // [catch_errors]
      if (l_hat[y, g, 1] >= 0) l_hat[y, g] ~ dir_mult(l, Phi_l);  // T3.2
      if (d_hat[y, g, 1] >= 0) d_hat[y, g] ~ dir_mult(d, Phi_d);  // T3.3
      if (L_hat[y, g] >= 0) L_hat[y, g] ~ hurdle(L, sigma_L[g], z50, zr);  // T3.5
      if (D_hat[y, g] >= 0) D_hat[y, g] ~ hurdle(D, sigma_D[g], z50, zr);  // T3.6
      // [end]
    }
  }
}

generated quantities {
  vector[Y] ssb;
  vector[Y] f_total;
  // [summaries]
  for (y in 1:Y) {
    ssb[y] = sum(N[y] .* w[y] .* maturity[y]);
    f_total[y] = sum(f[y]);
  }
  // [end]
}
