// The Bayesian statistical catch-at-age model for Flemish Cap cod: Annex I of
// Gonzalez-Troncoso, Fernandez and Gonzalez-Costas (2021). Comments give the annex's item numbers.
// Every sd is on the log scale. A `cell` indexes a year-by-age matrix, column by column.
functions {
#include include/cohorts.stan
}
data {
  int<lower=2> Y;                            // years
  int<lower=2> A;                            // ages; the last is a plus group
  int<lower=0, upper=A - 2> U;               // youngest ages, which are not fished
  int<lower=0> W;                            // ages whose selectivity walks
  array[A - U] int<lower=0, upper=W> walk;   // the walk of each fished age; 0 if selectivity is 1
  matrix<lower=0>[Y, A - U] catch_weight;

  int<lower=0> n_total;                      // catches in tonnes
  array[n_total] int<lower=1, upper=Y> total_year;
  vector[n_total] log_total;

  int<lower=0> n_catch;                      // catch numbers; cells count fished ages only
  array[n_catch] int<lower=1, upper=Y * (A - U)> catch_cell;
  vector[n_catch] log_catch;

  int<lower=1> Q;                            // catchabilities
  int<lower=0> G;                            // estimated exponents
  int<lower=1> n_index;                      // survey indices
  array[n_index] int<lower=1, upper=Y * A> index_cell;
  array[n_index] int<lower=1, upper=Q> index_q;
  array[n_index] int<lower=1, upper=G + 1> index_exponent;  // G + 1 where the exponent is 1
  vector[n_index] index_start;               // alpha, as a fraction of the year
  real<lower=0> index_duration;              // beta - alpha
  vector[n_index] log_index;

  real<lower=0> median_recruitment;
  real<lower=0> sd_recruitment;
  vector<lower=0>[A] median_initial_f;
  real<lower=0> sd_initial;
  real<lower=0> median_f;
  real<lower=0> sd_f;
  vector<lower=0>[W] median_selectivity;
  real<lower=0> sd_first_selectivity;
  real<lower=0> sd_selectivity_step;
  vector<lower=0>[A] median_m;
  real<lower=0> sd_m;
  vector[Q] mean_log_q;
  real<lower=0> sd_log_q;
  real<lower=0> sd_exponent;
  real<lower=0> sd_total;
  real<lower=0> sd_catch;
  real<lower=0> sd_index;
  int<lower=0, upper=1> initial_prior_follows_m;  // 1 as in the annex; 0 uses median_m instead
}
parameters {
  vector[Y] log_recruitment;
  vector[A - 1] log_initial_numbers;
  vector[Y] log_f;
  real<lower=0, upper=1> rho_f;
  matrix[Y, W] log_selectivity;
  vector[A] m_unbounded;
  vector[Q] log_q;
  vector[G] exponent;
}
transformed parameters {
  // Positive, yet nearly linear in its parameter: log numbers trade off against M, not log M.
  vector[A] natural_mortality = median_m .* log1p_exp(5 * m_unbounded) / 5;
  matrix[Y, A] f_at_age;
  matrix[Y, A] log_numbers;
  for (a in 1:U) {
    f_at_age[:, a] = rep_vector(0, Y);
  }
  for (a in 1:(A - U)) {                     // item 4
    if (walk[a] == 0) {
      f_at_age[:, U + a] = exp(log_f);
    } else {
      f_at_age[:, U + a] = exp(log_f + log_selectivity[:, walk[a]]);
    }
  }
  log_numbers = cohort_log_numbers(log_recruitment, log_initial_numbers,   // item 3
                                   f_at_age + rep_matrix(natural_mortality', Y), 1);
}
model {
  matrix[Y, A] Z = f_at_age + rep_matrix(natural_mortality', Y);

  // Items 1 and 2: recruits, and first-year numbers about an equilibrium age structure.
  vector[A] initial_z = median_initial_f + initial_prior_follows_m * natural_mortality
                        + (1 - initial_prior_follows_m) * median_m;
  vector[A - 1] equilibrium = log(median_recruitment) - cumulative_sum(initial_z[1:(A - 1)]);
  equilibrium[A - 1] -= log1m_exp(-initial_z[A]);
  log_recruitment ~ normal(log(median_recruitment), sd_recruitment);
  log_initial_numbers ~ normal(equilibrium, sd_initial);

  // Item 4a: a stationary AR(1) year effect.
  log_f[1] ~ normal(log(median_f), sd_f);
  log_f[2:Y] ~ normal(log(median_f) + rho_f * (log_f[1:(Y - 1)] - log(median_f)),
                      sd_f * sqrt(1 - square(rho_f)));

  // Item 4b: a random walk in selectivity at each age.
  for (w in 1:W) {
    log_selectivity[1, w] ~ normal(log(median_selectivity[w]), sd_first_selectivity);
    log_selectivity[2:Y, w] ~ normal(log_selectivity[1:(Y - 1), w], sd_selectivity_step);
  }

  // Items 5 and 6: the catch in tonnes, and in numbers at age.
  {
    vector[Y * (A - U)] log_C = baranov_log_catch(to_vector(log_numbers[:, (U + 1):A]),
                                                  log(to_vector(f_at_age[:, (U + 1):A])),
                                                  to_vector(Z[:, (U + 1):A]));
    vector[Y] tonnes = (to_matrix(exp(log_C), Y, A - U) .* catch_weight) * rep_vector(1, A - U);
    log_total ~ normal(log(tonnes[total_year]), sd_total);
    log_catch ~ normal(log_C[catch_cell], sd_catch);
  }

  // Item 7: the index follows mean abundance during the survey, raised to a power.
  {
    vector[n_index] z = to_vector(Z)[index_cell];
    vector[n_index] log_mean_N = to_vector(log_numbers)[index_cell] - index_start .* z
                                 + log((1 - exp(-index_duration * z)) ./ (index_duration * z));
    log_index ~ normal(log_q[index_q] + append_row(exponent, 1)[index_exponent] .* log_mean_N,
                       sd_index);
  }
  log_q ~ normal(mean_log_q, sd_log_q);
  exponent ~ normal(1, sd_exponent);

  // Item 8, with the Jacobian of the change from m_unbounded.
  natural_mortality ~ lognormal(log(median_m), sd_m);
  target += sum(log_inv_logit(5 * m_unbounded));
}
