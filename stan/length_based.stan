// The length-based assessment of Hunter (2017, chapter 5), whose equation numbers these are.
// Lengths are in cm, weights in tonnes and numbers in fish.
functions {
#include include/length_growth.stan

  // 5.16 to 5.18, with the coefficient of variation turned into a standard deviation of logs
  real lognormal_errors(vector observed, vector expected, real cv) {
    return normal_lpdf(log(observed) | log(expected), sqrt(log1p(square(cv))));
  }
}
data {
  int<lower=2> T;  // years
  int<lower=3> L;  // length classes
  int<lower=1> H;  // year classes that make up the first population
  int<lower=1> knots;
  real<lower=0> l_min;  // lower edge of the first class
  real<lower=0> width;
  vector<lower=0>[L] weight;
  vector<lower=0>[L] M;
  matrix[T, knots] spline;  // values at the knots to values in each year
  real<lower=0, upper=1> timing;
  vector<lower=0>[T] swept;  // the share of the stock's area that the survey swept
  vector<lower=0, upper=1>[L] counted;  // 0 for classes that are left out of the survey's catch

  int<lower=1> n_landings;
  int<lower=0> n_discards;
  int<lower=1> n_survey_total;
  int<lower=1> n_samples;
  array[n_landings] int landings_year;
  array[n_discards] int discards_year;
  array[n_survey_total] int survey_total_year;
  array[n_samples] int sample_year;
  vector[n_landings] landings;
  vector[n_discards] discards;
  vector[n_survey_total] survey_total;
  matrix[L, n_samples] survey_at_length;  // proportions
  real<lower=0> sample_size;              // w

  // The rows of Table 5.1 that depend on the stock
  vector[2] fishery_l50_prior;
  vector[2] retention_l50_prior;
  real undersized;  // the length at which retention is p_undersized
  vector[2] l_inf_prior;
  vector[2] k_prior;
  vector[2] recruit_length_prior;
  vector[2] survey_mode_prior;
  vector[2] recruitment_prior;
  real<lower=0> cv_min;
}
transformed data {
  real typical = 1.15 * retention_l50_prior[1];  // a length in the midst of the catch
  vector[L] midpoint;
  vector[L - 1] log_edge;
  int pairs = (L * (L - 1)) %/% 2;
  vector[pairs] gap;
  array[pairs] int start;
  array[L * L] int place = rep_array(1, L * L);
  {
    int n = 0;
    for (j in 1:L) {
      midpoint[j] = l_min + (j - 0.5) * width;
      if (j < L) log_edge[j] = log(l_min + j * width);
      for (i in (j + 1):L) {
        n += 1;
        gap[n] = i - j;
        start[n] = j;
        place[(j - 1) * L + i] = n + 1;
      }
    }
  }
}
parameters {
  real fishery_l50;
  real range_score;
  real<lower=undersized> retention_l50;
  real<lower=0, upper=0.01> p_undersized;
  vector<lower=0>[knots] l_inf_knot;
  vector<lower=0>[knots] k_knot;
  real<lower=0, upper=0.4> growth_cv;
  real<lower=0> recruit_length;
  real<lower=0> recruit_length_sd;
  real<lower=l_min> survey_mode;
  real<lower=0, upper=0.01> p_smallest;
  real<lower=0, upper=1.5> q;
  real<lower=0> mean_recruitment;
  real<lower=0> sigma_recruitment;
  real<lower=cv_min> landings_cv;
  real<lower=cv_min> discards_cv;
  real<lower=cv_min> survey_cv;
  vector[T] log_f_typical;  // on fish of the typical length
  vector[T] bulk_score;
  vector[H - 1 + T] recruit_score;
}
transformed parameters {
  // The fit to the catches is nearly linear in these three coordinates, so they sample well.
  real fishery_range = 2 * log1p_exp(range_score);
  vector[T] f = exp(log_f_typical) / inv_logit(log(9) * (typical - fishery_l50) / fishery_range);
  vector[T] log_not_bulk = -0.1 * log1p_exp(bulk_score);
  // Year classes: non-centred when they vary little, and centred when the data tell them apart.
  real recruit_scale = inv_sqrt(inv_square(sigma_recruitment) + inv_square(0.4));
  vector[H - 1 + T] log_cohort = log(mean_recruitment) - 0.5 * square(sigma_recruitment)
                                 + recruit_scale * recruit_score;
  vector[T] l_inf = spline * l_inf_knot;
  vector[T] k = spline * k_knot;
  // 5.6
  vector[L] fishery_selectivity = inv_logit(log(9) * (midpoint - fishery_l50) / fishery_range);
  vector[L] retention;
  vector[L] survey_selectivity;
  vector[L] recruit_share;
  matrix[L, T] numbers;
  matrix[L, T] survey_numbers;
  vector[T] expected_landings;
  vector[T] expected_discards;
  {
    real retention_range = log(9) * (undersized - retention_l50) / logit(p_undersized);
    real spread = (survey_mode * (log(l_min / survey_mode) + 1) - l_min) / log(p_smallest);
    vector[L - 1] shorter = Phi((log_edge - log(recruit_length)) / recruit_length_sd
                                + 0.5 * recruit_length_sd);
    matrix[L, T] F = fishery_selectivity * f';
    matrix[L, T] Z = F + rep_matrix(M, T);
    matrix[L, T] S = exp(-Z);
    matrix[L, T] midyear;
    vector[T] R = exp(tail(log_cohort, T));
    vector[L] survivors = rep_vector(0, L);

    retention = inv_logit(log(9) * (midpoint - retention_l50) / retention_range);  // 5.12
    survey_selectivity = exp((survey_mode * (log(midpoint / survey_mode) + 1) - midpoint)
                             / spread);  // 5.15
    recruit_share = append_row(shorter, 1) - append_row(0, shorter);

    for (t in 1:T) {  // 5.7
      matrix[L, L] P = growth_matrix(midpoint, width, l_inf[t], k[t], growth_cv, gap, start, place);
      if (t == 1) {
        for (h in 1:(H - 1)) {
          survivors += recruit_share * exp(log_cohort[h]);
          survivors = P * (S[:, 1] .* (P * survivors));
        }
      }
      numbers[:, t] = survivors + recruit_share * R[t];
      midyear[:, t] = P * numbers[:, t];
      survivors = P * (S[:, t] .* midyear[:, t]);
    }

    matrix[L, T] C = F ./ Z .* (1 - S) .* midyear;  // 5.8
    expected_landings = exp(log_not_bulk) .* (C' * (weight .* retention));  // 5.10, 5.13
    expected_discards = C' * weight - expected_landings;  // 5.9, 5.11, 5.13
    // 5.14
    survey_numbers = (q * (counted .* survey_selectivity) * swept') .* exp(-timing * Z) .* numbers;
  }
}
model {
  vector[T] expected_total = survey_numbers' * rep_vector(1, L);
  vector[L * n_samples] share = to_vector(
    diag_post_multiply(survey_numbers[:, sample_year], inv(expected_total[sample_year])));
  vector[L * n_samples] residual = to_vector(survey_at_length) - share;
  vector[L * n_samples] E = (1 - share) .* share + 0.1 / sum(counted);

  // The Jacobians of the sampling coordinates
  target += log_inv_logit(range_score) + sum(log(f) + log_not_bulk + log_inv_logit(bulk_score))
            + rows(recruit_score) * log(recruit_scale);

  // Table 5.1
  fishery_l50 ~ normal(fishery_l50_prior[1], fishery_l50_prior[2]);
  target += lognormal_lpdf(fishery_range | 1.263, 0.833);
  retention_l50 ~ normal(retention_l50_prior[1], retention_l50_prior[2]);
  target += beta_lpdf(p_undersized / 0.01 | 0.5, 3);
  target += beta_lpdf(-expm1(log_not_bulk) | 0.5, 3);
  l_inf_knot ~ normal(l_inf_prior[1], l_inf_prior[2]);
  k_knot ~ lognormal(k_prior[1], k_prior[2]);
  target += beta_lpdf(growth_cv / 0.4 | 5, 15);
  recruit_length ~ normal(recruit_length_prior[1], recruit_length_prior[2]);
  recruit_length_sd ~ lognormal(-1.721, 0.472);
  survey_mode ~ normal(survey_mode_prior[1], survey_mode_prior[2]);
  target += beta_lpdf(p_smallest / 0.01 | 0.5, 3);
  target += beta_lpdf(q / 1.5 | 18, 9);
  target += lognormal_lpdf(f[1] | -0.847, 0.555);
  target += normal_lpdf(f[2:T] | f[1:(T - 1)], 0.1);
  target += normal_lpdf(log_cohort | log(mean_recruitment) - 0.5 * square(sigma_recruitment),
                        sigma_recruitment);
  mean_recruitment ~ lognormal(recruitment_prior[1], recruitment_prior[2]);
  sigma_recruitment ~ lognormal(-1.733, 0.833);
  landings_cv ~ normal(0, 0.5);
  discards_cv ~ normal(0, 0.5);
  survey_cv ~ normal(0, 0.5);

  target += lognormal_errors(landings, expected_landings[landings_year], landings_cv);
  if (n_discards > 0) {
    target += lognormal_errors(discards, expected_discards[discards_year], discards_cv);
  }
  target += lognormal_errors(survey_total, expected_total[survey_total_year], survey_cv);
  // 5.19, the robust multinomial: no one length class can dominate
  target += sum(log(exp(-0.5 * sample_size * square(residual) ./ E) + 0.01) - 0.5 * log(E));
}
