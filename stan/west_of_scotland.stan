// The age-structured model for West of Scotland cod: Tables 2 to 5 of Cook (2019), whose equation
// numbers are in the comments. A `cell` indexes a year-by-age matrix, column by column, and a
// `series` is one age in one survey.
//
// Sampled as the paper writes it, this model has funnels, because several standard deviations come
// close to zero, and long flat tails where a parameter presses on its limit. So the parameters
// here are stand-ins for the paper's. With the Jacobians, the posterior is the same.
functions {
#include include/cohorts.stan

  // Sums along the diagonals of a year-by-age matrix, from the first year's oldest cohort onwards.
  vector by_cohort(matrix x) {
    int Y = rows(x);
    int A = cols(x);
    vector[Y + A - 1] total = rep_vector(0, Y + A - 1);
    for (a in 1:A) {
      total[(A - a + 1):(A - a + Y)] += x[:, a];
    }
    return total;
  }

  // A smooth one-to-one map to values below a limit, which barely moves those well below it.
  vector below(vector x, real limit) {
    return limit - log1p_exp(8 * (limit - x)) / 8;
  }

  real below_log_jacobian(vector x, real limit) {
    return -sum(log1p_exp(8 * (x - limit)));
  }

  // The same between two limits. Its Jacobian is right up to a constant.
  vector between(vector x, array[] real limits) {
    return below(x, limits[2]) - below(x, limits[1]) + limits[1];
  }

  real between_log_jacobian(vector x, array[] real limits) {
    return below_log_jacobian(x, limits[2]) + below_log_jacobian(-x, -limits[1]);
  }
}
data {
  int<lower=3> Y;                            // years
  int<lower=2> A;                            // ages
  int<lower=0, upper=1> plus_group;
  int<lower=1> W;                            // ages whose selectivity walks
  array[A] int<lower=0, upper=W> walk;       // the walk of each age; 0 if selectivity is 1
  matrix<lower=0>[Y, A] M;

  int<lower=0> P;                            // years of misreporting
  array[Y] int<lower=1, upper=P + 1> reporting;  // which of them; P + 1 if all is reported
  int<lower=1> n_catch;
  array[n_catch] int<lower=1, upper=Y * A> catch_cell;
  array[n_catch] int<lower=1, upper=A> catch_age;
  matrix[Y, A] log_catch;                    // read only at those cells

  int<lower=1> S;                            // series
  int<lower=1> n_index;
  array[n_index] int<lower=1, upper=Y * A> index_cell;
  array[n_index] int<lower=1, upper=S> index_series;
  vector[n_index] index_timing;              // pi
  vector[n_index] log_index;
  array[S + 1] int series_start;             // indices are sorted by series

  array[2] real log_numbers_prior;           // limits of the uniform priors of Table 5
  array[2] real log_q_prior;
  real<lower=0> first_f_limit;
  real<lower=0> first_selectivity_limit;
  real<lower=0> process_sd_limit;
  real<lower=0> observation_sd_limit;

  // Parameterisation only: none of these changes the posterior.
  matrix[Y - 1, Y - 1] waves;                // an orthonormal basis for the steps of a walk
  vector<lower=0>[Y - 1] wave_precision;     // roughly what the catches give each wave
  matrix<lower=0, upper=1>[Y, A] sizes_cohort;  // 1 where a catch measures a single cohort
  vector[Y + A - 1] rough_log_size;
}
transformed data {
  array[2] real process_fifths = {0.0, 5 * process_sd_limit};
  array[2] real observation_fifths = {0.0, 5 * observation_sd_limit};
  vector[S] series_size;
  for (s in 1:S) {
    series_size[s] = series_start[s + 1] - series_start[s];
  }
}
parameters {
  // A `deviate` is in units of roughly its conditional standard error.
  vector[Y + A - 1] cohort_deviate;
  matrix[Y - 1, W] wave_deviate;
  vector[S] q_deviate;
  // An `unbounded` has yet to be brought within its limits. The first three are logarithms, and
  // the standard deviations are in fifths, which sharpens their bend at zero.
  vector[1] f_first_unbounded;
  vector[W] selectivity_first_unbounded;
  vector[P] reported_unbounded;
  vector[1] sigma_selectivity_unbounded;
  vector[A] catch_sd_unbounded;
  vector[Y - 1] log_reported_f;              // log(p f), which is what the catches measure
  // A `score` is standard normal, so that its distribution function is uniform.
  real sigma_f_score;
  vector[S] series_sd_score;
}
transformed parameters {
  real sigma_f = process_sd_limit * Phi(sigma_f_score);                                  // T5.2
  real sigma_selectivity = between(sigma_selectivity_unbounded, process_fifths)[1] / 5;  // T5.3
  vector[A] catch_at_age_sd = between(catch_sd_unbounded, observation_fifths) / 5;       // T5.5
  vector[S] series_sd = observation_sd_limit * Phi(series_sd_score);                     // T5.6
  vector[P] reported = exp(below(reported_unbounded, 0));                                // T5.7
  vector[S] series_log_q;
  matrix[Y, A] f_at_age;
  matrix[Y, A] log_numbers;
  real log_density;                          // summed here, where its terms are at hand
  {
    vector[Y] log_p = log(append_row(reported, 1))[reporting];
    vector[Y] log_f = append_row(below(f_first_unbounded, log(first_f_limit)),
                                 log_reported_f - log_p[2:Y]);
    vector[W] log_s_first = below(selectivity_first_unbounded, log(first_selectivity_limit));
    vector[Y - 1] wave_se = inv_sqrt(wave_precision + inv_square(sigma_selectivity));
    matrix[Y - 1, W] wave = diag_pre_multiply(wave_se, wave_deviate);
    matrix[Y - 1, W] steps = waves * wave;

    // T2.2, T2.3 and T2.5
    matrix[Y, A] log_F;
    for (a in 1:A) {
      if (walk[a] == 0) {
        log_F[:, a] = log_f;
      } else {
        log_F[:, a] = log_f + cumulative_sum(append_row(log_s_first[walk[a]], steps[:, walk[a]]));
      }
    }
    f_at_age = exp(log_F);
    matrix[Y, A] Z = M + f_at_age;

    // T3.1: the reported catch per fish alive at the start of the year.
    matrix[Y, A] log_caught = rep_matrix(log_p, A) + log_F + log((1 - exp(-Z)) ./ Z);

    // T2.1, from the size of each cohort when first seen: near the size that explains its catches.
    matrix[Y, A] weight = diag_post_multiply(sizes_cohort, inv_square(catch_at_age_sd));
    matrix[Y, A] implied = log_catch - log_caught
                           - cohort_log_numbers(rep_vector(0, Y), rep_vector(0, A - 1), Z, 0);
    vector[Y + A - 1] precision = 1 + by_cohort(weight);
    vector[Y + A - 1] size_unbounded = (rough_log_size + by_cohort(weight .* implied)) ./ precision
                                       + cohort_deviate ./ sqrt(precision);
    vector[Y + A - 1] log_size = between(size_unbounded, log_numbers_prior);
    log_numbers = cohort_log_numbers(log_size[A:(Y + A - 1)], reverse(log_size[1:(A - 1)]), Z,
                                     plus_group);

    // T3.2: each index over the numbers alive at the time of its survey.
    vector[n_index] log_ratio = log_index - to_vector(log_numbers)[index_cell]
                                + index_timing .* to_vector(Z)[index_cell];
    for (s in 1:S) {
      series_log_q[s] = mean(log_ratio[series_start[s]:(series_start[s + 1] - 1)]);
    }
    series_log_q += q_deviate .* series_sd ./ sqrt(series_size);

    log_density = normal_lpdf(log_f[2:Y] | log_f[1:(Y - 1)], sigma_f);                     // T2.4
    log_density += normal_lpdf(to_vector(wave) | 0, sigma_selectivity);                    // T2.5
    log_density += normal_lpdf(to_vector(log_catch - log_caught - log_numbers)[catch_cell]
                               | 0, catch_at_age_sd[catch_age]);                           // T4.1
    log_density += normal_lpdf(log_ratio | series_log_q[index_series],
                               series_sd[index_series]);                                   // T4.2

    // The other priors are uniform, so they contribute their Jacobians alone.
    log_density += between_log_jacobian(size_unbounded, log_numbers_prior)
                   - sum(log(precision)) / 2;                                              // T5.1
    log_density += log_f[1] + below_log_jacobian(f_first_unbounded, log(first_f_limit));   // T5.2
    log_density += sum(log_s_first) + W * sum(log(wave_se))                                // T5.3
                   + below_log_jacobian(selectivity_first_unbounded, log(first_selectivity_limit))
                   + between_log_jacobian(sigma_selectivity_unbounded, process_fifths);
    log_density += sum(log(series_sd));                                                    // T5.4
    log_density += between_log_jacobian(catch_sd_unbounded, observation_fifths);           // T5.5
    log_density += sum(log_p) + below_log_jacobian(reported_unbounded, 0);                 // T5.7
  }
}
model {
  target += log_density;
  series_log_q ~ uniform(log_q_prior[1], log_q_prior[2]);                                  // T5.4
  sigma_f_score ~ std_normal();
  series_sd_score ~ std_normal();
}
