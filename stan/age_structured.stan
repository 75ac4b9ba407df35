// The age-structured model of Cook, Adão and Heath, Appendix B, with the creels of Appendix E.
// Comments give the paper's equation numbers; parts without one are ours, and are off by default.
// To study the model, read paper.stan first: it is the base run alone.
// Matrices are years by ages, or years by fleets.
// Observations arrive as lists, with `_cell` giving each one's place in the flattened matrix.
functions {
#include include/cohorts.stan
#include include/selectivity.stan
#include include/compositions.stan
#include include/hurdle.stan
#include include/transforms.stan

  // B3: the log chance that these records were above zero and those were zero. Either list may be
  // empty, which the embedded engine's bernoulli_logit does not allow.
  real zeros_log_chance(vector log_recorded, vector log_zero, real z50, real zr) {
    return sum(log_inv_logit(hurdle_logit(log_recorded, z50, zr)))
           + sum(log1m_inv_logit(hurdle_logit(log_zero, z50, zr)));
  }

  // Sums over ages, fleet after fleet. `counted`, unless empty, is 0 at the ages a record omits.
  vector fleet_sums(matrix fish, int G, matrix counted) {
    int Y = rows(fish);
    vector[cols(fish)] over_ages = rep_vector(1, cols(fish));
    matrix[Y, G] sums;
    if (rows(counted) == 0) {
      sums = rep_matrix(fish * over_ages, G);
    } else {
      for (g in 1:G) {
        sums[:, g] = (fish .* counted[((g - 1) * Y + 1):(g * Y)]) * over_ages;
      }
    }
    return to_vector(sums);
  }
}

data {
  int<lower=2> Y;  // years
  int<lower=2> A;  // ages
  int<lower=1> G;  // fleets
  int<lower=0> S;  // surveys of numbers
  int<lower=0> B;  // indices of biomass
  vector[A] age;
  matrix[Y, A] M;
  matrix[Y, A] w_landings;
  matrix[Y, A] w_discards;
  matrix[Y, A] w_stock;
  matrix[Y, A] maturity;
  vector[S] timing;
  matrix[A, S] surveyed;  // 1 at the ages a survey reports

  // Switches: a parameter that is switched off has no elements.
  int<lower=0, upper=1> plus_group;
  int<lower=0, upper=1> domed;
  int<lower=0, upper=1> estimate_m;
  int<lower=0, upper=1> has_catch;
  int<lower=0, upper=1> has_discards;
  int<lower=0, upper=1> catch_hurdle;
  int<lower=0, upper=1> survey_hurdle;
  int<lower=0, upper=1> has_creels;
  int<lower=0, upper=1> beverton_holt;
  int<lower=0, upper=1> recruitment_walk;
  int<lower=0, upper=1> spawns_late;
  int<lower=0, upper=1> survey_gaps;
  int<lower=0, upper=1> catch_gaps;
  int<lower=0, upper=1> has_closures;
  int<lower=0, upper=1> has_immigration;

  matrix[Y * has_closures, G] fleet_open;  // 0 where a fleet did not fish, and otherwise 1

  // The shares of the year's F and M that come before spawning
  matrix[Y * spawns_late, A] f_before;
  matrix[Y * spawns_late, A] m_before;

  // 1 at the ages that a record covers, series after series. A survey may pool its older ages.
  matrix[Y * S * survey_gaps, A] u_counted;
  matrix[A * S * survey_gaps, A] u_pooling;
  matrix[Y * G * catch_gaps, A] l_counted;
  matrix[Y * G * catch_gaps, A] d_counted;
  matrix[Y * G * catch_gaps, A] L_counted;
  matrix[Y * G * catch_gaps, A] D_counted;

  // Totals above zero, and the places of those that are zero
  int n_U;
  vector[n_U] log_U_observed;
  array[n_U] int U_cell;
  array[n_U] int U_survey;
  int n_U_zero;
  array[n_U_zero] int U_zero_cell;
  int n_L;
  vector[n_L] log_L_observed;
  array[n_L] int L_cell;
  array[n_L] int L_fleet;
  int n_L_zero;
  array[n_L_zero] int L_zero_cell;
  int n_D;
  vector[n_D] log_D_observed;
  array[n_D] int D_cell;
  array[n_D] int D_fleet;
  int n_D_zero;
  array[n_D_zero] int D_zero_cell;
  int n_I;
  vector[n_I] log_I_observed;
  array[n_I] int I_cell;
  array[n_I] int I_index;
  vector[B] I_timing;
  array[B] int I_spawning;  // 1 for spawning biomass, 0 for that of all ages

  // Age compositions, as counts that sum to the sample size nu in each sampled year
  real nu_u;
  int n_u;
  vector[n_u] u_count;
  array[n_u] int u_cell;  // year by age by survey
  array[n_u] int u_total;  // year by survey
  array[n_u] int u_survey;
  vector[S] u_samples;
  real nu_l;
  int n_l;
  vector[n_l] l_count;
  array[n_l] int l_cell;
  array[n_l] int l_year;
  array[n_l] int l_fleet;
  vector[has_catch] l_samples;
  real nu_d;
  int n_d;
  vector[n_d] d_count;
  array[n_d] int d_cell;
  array[n_d] int d_year;
  array[n_d] int d_fleet;
  vector[has_discards] d_samples;

  // Appendix E
  vector[Y * has_creels] creel_landings;
  array[has_creels] int creel_year;
  array[has_creels] real creel_cod_per_kg;
  array[has_creels] real creel_mean_weight;
  real creel_sd;

  // Surveys may share a selection curve.
  int<lower=0, upper=S> n_curves;
  array[S] int survey_curve;

  // Pairs of surveys that select alike or catch alike, and surveys whose catchability drifts
  int n_tied;
  array[n_tied] int tied_earlier;  // the curves of the two surveys
  array[n_tied] int tied_later;
  real tied_sd;
  int n_tied_q;
  array[n_tied_q] int tied_q_earlier;
  array[n_tied_q] int tied_q_later;
  real tied_q_sd;
  int n_drift;
  matrix[Y * S, n_drift] decades;  // from the middle of a drifting survey's years; 0 for the others
  real drift_sd;

  // A logistic selectivity may drift: the first n_earlier years each have a curve of their own.
  int<lower=0, upper=Y - 1> n_earlier;
  array[2] real selectivity_step_sd;  // of the midpoint and of the log range

  // Recruitment: the mean and standard deviation of each normal prior
  int<lower=0> recruitment_lag;
  array[2] real log_a_normal;
  array[2] real log_k_normal;
  real sigma_r_scale;
  vector[A] first_numbers_mean;
  real first_numbers_sd;
  real immigration_scale;

  // Year classes that no sample could have held, and the sampled ones that they should resemble
  int n_unseen;
  array[n_unseen] int unseen_year;
  int n_guide;
  array[n_guide] int guide_year;

  // Surveys whose catchability is known roughly, from the area that they sweep
  int n_swept;
  array[n_swept] int swept_survey;
  array[2] real swept_log_q_normal;

  // A loss that no catch records. It is linear in time between n_loss evenly spaced years.
  int n_loss;
  matrix[Y, n_loss] loss_weights;
  vector[A] loss_ages;  // 1 at the ages that suffer it
  real loss_scale;

  // Table B4: the lower and upper limit of each uniform prior
  array[2] real log_numbers_prior;
  array[2] real f_first_prior;
  real f_max;
  array[2] real selectivity_shape_prior;
  array[2] real selectivity_mode_prior;
  array[2] real log_q_prior;
  array[2] real s50_prior;
  array[2] real sr_prior;
  array[2] real d50_first_prior;
  array[2] real dr_first_prior;
  array[2] real dispersion_prior;
  array[2] real z50_prior;
  array[2] real survey_z50_prior;
  array[2] real zr_prior;
  array[2] real sigma_f_prior;
  array[2] real sigma_d50_prior;
  array[2] real sigma_dr_prior;
  array[2] real survey_total_sd_prior;
  array[2] real landings_sd_prior;
  array[2] real discards_sd_prior;
  array[2] real log_creel_q_prior;
  real m_multiplier_sd;

  // For include/transforms.stan: these speed up sampling and leave the posterior as it is.
  vector[Y] recruitment_knee;
  vector[A - 1] initial_knee;
  vector[n_curves] pivot_age;
  vector[n_curves] pivot_gap;
  real catch_pivot_age;
  real creel_pivot_age;
  matrix[S, Y] index_weights;
  vector[S] survey_years;
  matrix[1, A] typical_numbers;
}

transformed data {
  vector[A] mid_age = age + 0.5;
  vector[A] over_ages = rep_vector(1, A);
  row_vector[Y] mean_over_years = rep_row_vector(1.0 / Y, Y);
  int free_q = S - 1 + has_catch;  // with no catches to set the scale, the first survey's q is 1
  real tiny = 1e-100;  // keeps a logarithm finite when a selection curve underflows
  int drifts = min(n_earlier, 1);
  int shrunk = beverton_holt + recruitment_walk;
  int first_spawned = min(recruitment_lag, Y - 1) + 1;  // the first recruits with known parents
  matrix[Y, A] w_mature = w_stock .* maturity;
  array[n_l] int l_row;
  array[n_d] int d_row;
  matrix[B, n_I] I_mean = rep_matrix(0, B, n_I);  // averages each index's observations
  vector[B] I_years = rep_vector(0, B);
  for (k in 1:n_l) {
    l_row[k] = l_year[k] + Y * (l_fleet[k] - 1);
  }
  for (k in 1:n_d) {
    d_row[k] = d_year[k] + Y * (d_fleet[k] - 1);
  }
  for (k in 1:n_I) {
    I_years[I_index[k]] += 1;
  }
  for (k in 1:n_I) {
    I_mean[I_index[k], k] = 1 / I_years[I_index[k]];
  }
}

// Limits are Table B4's uniform priors. Each `_raw` parameter becomes one of the paper's, with
// its prior, in the next block.
parameters {
  vector[Y] recruitment_raw;
  vector[A - 1] initial_raw;
  vector[estimate_m] m_raw;

  row_vector<lower=f_first_prior[1], upper=f_first_prior[2]>[G] f_first;
  matrix<lower=0, upper=f_max>[Y - 1, G * has_catch] f_later;
  vector[(Y - 1) * (1 - has_catch)] f_raw;
  real<lower=sigma_f_prior[1], upper=sigma_f_prior[2]> sigma_f;
  vector<lower=selectivity_shape_prior[1], upper=selectivity_shape_prior[2]>[domed]
      selectivity_shape;
  vector[domed] mode_raw;
  vector<lower=s50_prior[1], upper=s50_prior[2]>[1 - domed] selectivity_a50;
  vector<lower=sr_prior[1], upper=sr_prior[2]>[1 - domed] selectivity_range;

  vector[free_q] q_raw;
  vector[n_curves] s50_raw;
  vector<lower=sr_prior[1], upper=sr_prior[2]>[n_curves] sr;
  vector<lower=survey_total_sd_prior[1], upper=survey_total_sd_prior[2]>[S] survey_total_sd;
  vector<lower=dispersion_prior[1], upper=dispersion_prior[2]>[S] survey_at_age_dispersion;

  vector<lower=landings_sd_prior[1], upper=landings_sd_prior[2]>[G * has_catch] landings_sd;
  vector<lower=discards_sd_prior[1], upper=discards_sd_prior[2]>[G * has_discards] discards_sd;
  vector<lower=dispersion_prior[1], upper=dispersion_prior[2]>[has_catch]
      landings_at_age_dispersion;
  vector<lower=dispersion_prior[1], upper=dispersion_prior[2]>[has_discards]
      discards_at_age_dispersion;

  vector<lower=d50_first_prior[1], upper=d50_first_prior[2]>[has_discards] d50_first;
  vector<lower=dr_first_prior[1], upper=dr_first_prior[2]>[has_discards] dr_first;
  vector[(Y - 1) * has_discards] d50_raw;
  vector[(Y - 1) * has_discards] dr_raw;
  vector<lower=sigma_d50_prior[1], upper=sigma_d50_prior[2]>[has_discards] sigma_d50;
  vector<lower=sigma_dr_prior[1], upper=sigma_dr_prior[2]>[has_discards] sigma_dr;

  vector<lower=z50_prior[1], upper=z50_prior[2]>[catch_hurdle] z50;
  vector<lower=zr_prior[1], upper=zr_prior[2]>[catch_hurdle] zr;
  vector<lower=survey_z50_prior[1], upper=survey_z50_prior[2]>[survey_hurdle] survey_z50;
  vector<lower=zr_prior[1], upper=zr_prior[2]>[survey_hurdle] survey_zr;

  vector[has_creels] creel_q_raw;
  vector<lower=selectivity_shape_prior[1], upper=selectivity_shape_prior[2]>[has_creels]
      creel_shape;
  vector[has_creels] creel_mode_raw;

  vector[beverton_holt] log_a;
  vector[beverton_holt] log_k;
  vector<lower=0>[shrunk] sigma_r;
  vector[has_immigration] immigration_raw;
  vector[n_loss] loss_raw;
  vector[n_drift] q_drift;
  vector[n_earlier] earlier_a50;
  vector[n_earlier] earlier_log_range;
  vector[B] biomass_q_raw;
  vector<lower=survey_total_sd_prior[1], upper=survey_total_sd_prior[2]>[B] biomass_index_sd;
}

transformed parameters {
  vector[Y] log_recruitment = walled_lp(recruitment_raw, log_numbers_prior, recruitment_knee);
  vector[A - 1] log_initial_numbers = walled_lp(initial_raw, log_numbers_prior, initial_knee);
  vector[n_curves] s50;
  vector[domed] selectivity_mode;
  vector[has_creels] creel_mode;
  vector[estimate_m] m_multiplier = positive_lp(m_raw);
  vector[has_immigration] immigration = immigration_scale * positive_lp(immigration_raw);
  vector[n_loss] loss_level = loss_scale * positive_lp(loss_raw);
  matrix[Y * has_closures, G] f_if_open;  // the random walk goes on unseen through a closure
  matrix[Y, G] f;
  vector[Y] f_total;
  vector[A] selectivity;
  matrix[Y * drifts, A] yearly_selectivity;
  matrix[A, S] survey_selectivity;
  vector[S] log_q;
  vector[Y * has_discards] d50;
  vector[Y * has_discards] dr;
  vector[A * has_creels] creel_selectivity;
  vector[has_creels] log_creel_q;
  matrix[Y, A] Z;
  matrix[Y, A] numbers;
  vector[Y] ssb;
  vector[Y * B] log_biomass;  // what each index measures
  vector[B] biomass_log_q;

  if (has_catch) {
    f = append_row(f_first, f_later);
  } else {
    f = rep_matrix(loose_series_lp(f_first[1], f_raw, sigma_f, f_max), G);
  }
  if (has_closures) {
    f_if_open = f;
    f = f_if_open .* fleet_open;
  }
  f_total = f * rep_vector(1, G);
  if (domed) {
    selectivity_mode = mode_lp(mode_raw, selectivity_mode_prior, catch_pivot_age,
                               selectivity_shape);
    selectivity = gamma_curve(mid_age, selectivity_shape[1], selectivity_mode[1]);  // T1.5
  } else {
    selectivity = logistic_curve(age, selectivity_a50[1], selectivity_range[1]);
  }
  if (drifts) {
    vector[Y] a50 = append_row(earlier_a50, rep_vector(selectivity_a50[1], Y - n_earlier));
    vector[Y] width = append_row(exp(earlier_log_range),
                                 rep_vector(selectivity_range[1], Y - n_earlier));
    yearly_selectivity = inv_logit((rep_matrix(age', Y) - rep_matrix(a50, A))
                                   .* rep_matrix(2.197 ./ width, A));
    Z = M + rep_matrix(f_total, A) .* yearly_selectivity;
    if (estimate_m) {
      Z += (m_multiplier[1] - 1) * M;
    }
  } else if (estimate_m) {
    Z = m_multiplier[1] * M + f_total * selectivity';  // equation 2
  } else {
    Z = M + f_total * selectivity';  // T1.2, T1.3
  }
  if (has_creels) {
    creel_mode = mode_lp(creel_mode_raw, selectivity_mode_prior, creel_pivot_age, creel_shape);
    creel_selectivity = gamma_curve(mid_age, creel_shape[1], creel_mode[1]);
    log_creel_q = near_lp(creel_q_raw, log_creel_q_prior,
                          -log(typical_numbers * creel_selectivity / creel_cod_per_kg[1] + tiny),
                          rep_vector(1, 1));
    Z += exp(log_creel_q[1]) * creel_landings * creel_selectivity';
  }
  if (n_loss > 0) {
    Z += (loss_weights * loss_level) * loss_ages';
  }
  numbers = exp(cohort_log_numbers(log_recruitment, log_initial_numbers, Z, plus_group));  // T1.1
  if (spawns_late) {
    matrix[Y, A] natural = M;
    if (estimate_m) {
      natural = m_multiplier[1] * M;
    }
    if (n_loss > 0) {
      natural += (loss_weights * loss_level) * loss_ages';
    }
    ssb = (numbers .* w_mature .* exp(-f_before .* (Z - natural) - m_before .* natural))
          * over_ages;
  } else {
    ssb = (numbers .* w_mature) * over_ages;
  }

  if (S > 0) {
    s50 = midpoint_lp(s50_raw, s50_prior, pivot_age, pivot_gap, sr);
    for (i in 1:S) {
      survey_selectivity[:, i] = logistic_curve(age, s50[survey_curve[i]], sr[survey_curve[i]])
                                 .* surveyed[:, i];  // T2.2
      if (sum(surveyed[:, i]) == 1) {  // one age has no curve, only a catchability
        survey_selectivity[:, i] = surveyed[:, i];
      }
    }
    // q is sampled as its distance from the value that matches the survey's mean level.
    matrix[S, A] present = (index_weights * numbers) .* exp(-timing * (mean_over_years * Z));
    vector[S] matching = -log((present .* survey_selectivity') * over_ages + tiny);
    vector[S] error = survey_total_sd ./ sqrt(survey_years);
    log_q = append_row(rep_vector(0, S - free_q),
                       near_lp(q_raw, log_q_prior, tail(matching, free_q), tail(error, free_q)));
  }
  if (B > 0) {
    for (i in 1:B) {
      if (I_spawning[i]) {
        log_biomass[((i - 1) * Y + 1):(i * Y)] = log(ssb);
      } else {
        log_biomass[((i - 1) * Y + 1):(i * Y)] = log((numbers .* exp(-I_timing[i] * Z) .* w_stock)
                                                     * over_ages);
      }
    }
    biomass_log_q = about_lp(biomass_q_raw, I_mean * (log_I_observed - log_biomass[I_cell]),
                             biomass_index_sd ./ sqrt(I_years));
  }
  if (has_discards) {
    d50 = lognormal_walk_lp(d50_first[1], d50_raw, sigma_d50[1], 0.0);  // T2.7
    dr = lognormal_walk_lp(dr_first[1], dr_raw, sigma_dr[1], 0.1);
  }
}

model {
  matrix[Y, A] mean_N = numbers .* (1 - exp(-Z)) ./ Z;
  matrix[Y, G] log_f;
  if (has_closures) {
    log_f = log(f_if_open);
  } else {
    log_f = log(f);
  }

  // T1.4: the lognormal density of f, given the year before
  target += normal_lpdf(to_vector(log_f[2:Y] - log_f[1:(Y - 1)]) | 0, sigma_f) - sum(log_f[2:Y]);
  target += lognormal_lpdf(m_multiplier | 0, m_multiplier_sd);  // equation 3

  if (shrunk) {
    target += normal_lpdf(sigma_r | 0, sigma_r_scale);
    target += normal_lpdf(log_initial_numbers | first_numbers_mean[2:A], first_numbers_sd);
  }
  if (beverton_holt) {  // R = a S / (1 + S / K), with lognormal error
    vector[Y - first_spawned + 1] parents = ssb[1:(Y - first_spawned + 1)];
    vector[Y - first_spawned + 1] log_median = log_a[1] - log(inv(parents) + exp(-log_k[1]));
    if (has_immigration) {
      log_median = log(exp(log_median) + immigration[1]);
      target += normal_lpdf(immigration | 0, immigration_scale);
    }
    target += normal_lpdf(log_recruitment[first_spawned:Y] | log_median, sigma_r[1]);
    if (first_spawned > 1) {
      target += normal_lpdf(log_recruitment[1:(first_spawned - 1)] | first_numbers_mean[1],
                            first_numbers_sd);
    }
    target += normal_lpdf(log_a | log_a_normal[1], log_a_normal[2]);
    target += normal_lpdf(log_k | log_k_normal[1], log_k_normal[2]);
  }
  if (recruitment_walk) {
    target += normal_lpdf(log_recruitment[1] | first_numbers_mean[1], first_numbers_sd);
    target += normal_lpdf(log_recruitment[2:Y] | log_recruitment[1:(Y - 1)], sigma_r[1]);
  }
  if (n_unseen > 0) {
    vector[n_guide] guides = log_recruitment[guide_year];
    real usual = sum(guides) / n_guide;
    target += normal_lpdf(log_recruitment[unseen_year] | usual,
                          sqrt(dot_self(guides - usual) / (n_guide - 1)));
  }
  if (n_swept > 0) {
    target += normal_lpdf(log_q[swept_survey] | swept_log_q_normal[1], swept_log_q_normal[2]);
  }
  if (n_loss > 0) {
    target += normal_lpdf(loss_level | 0, loss_scale);
  }
  if (drifts) {  // random walks, back from the last year's curve
    target += normal_lpdf(earlier_a50 | tail(append_row(earlier_a50, selectivity_a50), n_earlier),
                          selectivity_step_sd[1]);
    target += normal_lpdf(earlier_log_range |
                          tail(append_row(earlier_log_range, log(selectivity_range)), n_earlier),
                          selectivity_step_sd[2]);
  }
  if (n_tied > 0) {
    target += normal_lpdf(s50[tied_later] | s50[tied_earlier], tied_sd);
    target += normal_lpdf(sr[tied_later] | sr[tied_earlier], tied_sd);
  }
  if (n_tied_q > 0) {
    target += normal_lpdf(log_q[tied_q_later] | log_q[tied_q_earlier], tied_q_sd);
  }
  if (B > 0) {
    target += normal_lpdf(log_I_observed | biomass_log_q[I_index] + log_biomass[I_cell],
                          biomass_index_sd[I_index]);
  }

  if (S > 0) {
    matrix[Y * A, S] u;
    matrix[Y, S] U;
    vector[Y * S] log_U;
    matrix[Y, A] alive;
    matrix[Y, A] index;
    vector[n_u] pi_u;
    for (i in 1:S) {  // T2.1
      if (i == 1 || timing[i] != timing[i - 1]) {
        alive = numbers .* exp(-timing[i] * Z);
      }
      index = alive .* rep_matrix(exp(log_q[i]) * survey_selectivity[:, i]', Y);
      if (survey_gaps) {
        index = (index * u_pooling[((i - 1) * A + 1):(i * A)])
                .* u_counted[((i - 1) * Y + 1):(i * Y)];
      }
      u[:, i] = to_vector(index);
      U[:, i] = index * over_ages + tiny;
    }
    log_U = log(to_vector(U));
    if (n_drift > 0) {
      log_U += decades * q_drift;
      target += normal_lpdf(q_drift | 0, drift_sd);
    }
    pi_u = to_vector(u)[u_cell] ./ to_vector(U)[u_total] + tiny;
    target += dirichlet_multinomial_kernel(u_count, pi_u .* survey_at_age_dispersion[u_survey],
                                           u_samples, survey_at_age_dispersion, nu_u);  // T3.1
    target += normal_lpdf(log_U_observed | log_U[U_cell], survey_total_sd[U_survey]);  // T3.4
    if (survey_hurdle) {
      target += zeros_log_chance(log_U[U_cell], log_U[U_zero_cell], survey_z50[1], survey_zr[1]);
    }
  }

  // Fleets share selectivity and retention, so c, l and d are per unit of a fleet's f.
  if (has_catch) {
    matrix[Y, A] c;
    matrix[Y, A] l;
    matrix[Y, A] l_tonnes;
    vector[Y * G] log_L;
    vector[n_l] pi_l;
    if (drifts) {
      c = mean_N .* yearly_selectivity;
    } else {
      c = mean_N .* rep_matrix(selectivity', Y);  // T2.3
    }
    l = c;
    if (has_discards) {
      matrix[Y, A] logit_p = (rep_matrix(age', Y) - rep_matrix(d50, A))
                             .* rep_matrix(2.197 ./ dr, A);  // T2.6
      matrix[Y, A] d = c .* inv_logit(-logit_p) + tiny;  // T2.5
      vector[n_d] pi_d = to_vector(d)[d_cell] ./ fleet_sums(d, G, d_counted)[d_row];
      matrix[Y, A] d_tonnes = d .* w_discards;
      vector[Y * G] log_D = to_vector(log_f) + log(fleet_sums(d_tonnes, G, D_counted));
      target += dirichlet_multinomial_kernel(d_count, pi_d * discards_at_age_dispersion[1],
                                             d_samples, discards_at_age_dispersion, nu_d);  // T3.3
      target += normal_lpdf(log_D_observed | log_D[D_cell], discards_sd[D_fleet]);  // T3.6
      if (catch_hurdle) {
        target += zeros_log_chance(log_D[D_cell], log_D[D_zero_cell], z50[1], zr[1]);  // B2
      }
      l = c .* inv_logit(logit_p) + tiny;  // T2.4
    }
    pi_l = to_vector(l)[l_cell] ./ fleet_sums(l, G, l_counted)[l_row];
    l_tonnes = l .* w_landings;
    log_L = to_vector(log_f) + log(fleet_sums(l_tonnes, G, L_counted));  // T2.8
    target += dirichlet_multinomial_kernel(l_count, pi_l * landings_at_age_dispersion[1],
                                           l_samples, landings_at_age_dispersion, nu_l);  // T3.2
    target += normal_lpdf(log_L_observed | log_L[L_cell], landings_sd[L_fleet]);  // T3.5
    if (catch_hurdle) {
      target += zeros_log_chance(log_L[L_cell], log_L[L_zero_cell], z50[1], zr[1]);  // B1
    }
  }

  if (has_creels) {
    // Thousands of cod per tonne landed is cod per kilogram.
    vector[A] cod_per_kg = exp(log_creel_q[1]) * creel_selectivity .* mean_N[creel_year[1]]';
    real mean_weight = w_stock[creel_year[1]] * cod_per_kg / sum(cod_per_kg);
    target += lognormal_lpdf(creel_cod_per_kg | log(sum(cod_per_kg)), creel_sd);
    target += lognormal_lpdf(creel_mean_weight | log(mean_weight), creel_sd);
  }
}

generated quantities {
  vector[Y] recruitment = exp(log_recruitment);
}
