// Schaefer surplus production with fleets and discards: Appendix D of Cook, Adão and Heath.
// The model block is the whole model. The transformed parameters are a change of variables,
// from scores that are easy to sample (see include/production_paths.stan).
functions {
#include include/hurdle.stan
#include include/production_paths.stan

  // Lognormal errors, up to a constant, for the years that are `seen`.
  real log_errors(vector residual, vector seen, real sigma) {
    return -0.5 * dot_self(residual .* seen) / square(sigma) - sum(seen) * log(sigma);
  }
}
data {
  int<lower=2> T;  // years
  int<lower=1> K;  // fleets
  int<lower=1> S;  // surveys
  // 1 for a fleet that both lands and discards; the catch of any other is all of one kind.
  array[K] int<lower=0, upper=1> splits;

  // Logs of the positive records, with 1 in `seen` where there is one and 0 in both elsewhere.
  // The columns of the catch records are each fleet's landings, then each fleet's discards.
  matrix[T, S] log_index;
  matrix[T, S] index_seen;
  matrix[T, 2 * K] log_record;
  matrix[T, 2 * K] record_seen;
  matrix[T, 2 * K] record_zero;
  int<lower=0, upper=1> hurdle;

  // Table D2: the limits of uniform priors, and the two shapes of the beta prior on FMSY
  vector[2] b0_prior;
  vector[2] b1_prior;
  vector[2] f_msy_prior;
  vector[S] q_max;
  vector[2] survey_sd_prior;
  vector[2] catch_sd_prior;
  vector[2] sigma_landed_prior;
  vector[2] sigma_f_prior;
  vector[2] sigma_b_prior;
  vector[2] z50_prior;
  vector[2] zr_prior;

  // These steer the change of variables and have no effect on the posterior.
  real b0_guess;
  vector[S] index_per_catch;
  matrix<lower=0>[T, K] catch_guess;
  matrix[T, K] idle;  // 1 where a fleet's only records are zeros
}
parameters {
  real<lower=0, upper=1> f_msy;
  real<lower=z50_prior[1], upper=z50_prior[2]> z50;
  real<lower=zr_prior[1], upper=zr_prior[2]> zr;

  real b0_score;
  vector[S] survey_sd_score;
  vector[K] landings_sd_score;
  vector[K] discards_sd_score;
  vector[K] sigma_landed_score;
  vector[K] sigma_f_score;
  real sigma_b_score;
  vector[S] q_score;
  matrix[T, K] landed_score;
  matrix[T, K] f_score;
  vector[T] biomass_score;
}
transformed parameters {
  real b0;
  vector[S] survey_biomass_sd;
  vector[K] landings_sd;
  vector[K] discards_sd;
  vector[K] sigma_landed;
  vector[K] sigma_f;
  real sigma_b;
  vector[S] log_q;
  matrix[T, K] logit_landed = rep_matrix(0, T, K);
  matrix[T, K] log_f;
  vector[T] log_peb;
  real log_jacobian;
  {
    vector[S + 1] surveys = bounded_sds(survey_sd_score, survey_sd_prior);
    vector[K + 1] landings = bounded_sds(landings_sd_score, catch_sd_prior);
    vector[K + 1] discards = bounded_sds(discards_sd_score, catch_sd_prior);
    vector[K + 1] landed = bounded_sds(sigma_landed_score, sigma_landed_prior);
    vector[K + 1] fishing = bounded_sds(sigma_f_score, sigma_f_prior);
    vector[2] process = bounded_sds([sigma_b_score]', sigma_b_prior);
    survey_biomass_sd = head(surveys, S);
    landings_sd = head(landings, K);
    discards_sd = head(discards, K);
    sigma_landed = head(landed, K);
    sigma_f = head(fishing, K);
    sigma_b = process[1];
    log_jacobian = surveys[S + 1] + (landings + discards + landed + fishing)[K + 1] + process[2];
  }
  {
    matrix[T, K + 1] weighted;
    matrix[T, K + 1] precision;
    vector[S] index_precision = inv_square(survey_biomass_sd);
    // A logit would squeeze the low values of B0, where the early catches make a cliff.
    vector[2] value = bounded_value(b0_score, log(b0_guess), 0.15, log(b0_prior));
    b0 = exp(value[1]);
    log_jacobian += value[2];

    for (j in 1:S) {
      real scale = sqrt(0.25 + square(survey_biomass_sd[j]) / sum(index_seen[:, j]));
      // A more productive stock can be smaller, so q goes with r. exp(-50) stands for zero.
      value = bounded_value(q_score[j], log(index_per_catch[j] * 2 * f_msy), scale,
                            log(q_max[j]) + [-50, 0]');
      log_q[j] = value[1];
      log_jacobian += value[2];
    }
    weighted[:, K + 1] = log_index * index_precision - index_seen * (index_precision .* log_q);
    precision[:, K + 1] = index_seen * index_precision;

    for (k in 1:K) {
      vector[T] l = log_record[:, k];
      vector[T] d = log_record[:, K + k];
      vector[T] l_precision = record_seen[:, k] / square(landings_sd[k]);
      vector[T] d_precision = record_seen[:, K + k] / square(discards_sd[k]);
      if (splits[k]) {
        vector[T] both = record_seen[:, k] .* record_seen[:, K + k]
                         / (square(landings_sd[k]) + square(discards_sd[k]));
        // The small constant gives the walk a level even if no year has both records.
        vector[T + 1] path = walk_path(landed_score[:, k], both .* (l - d), both + 1e-4,
                                       square(sigma_landed[k]));
        logit_landed[:, k] = head(path, T);
        log_jacobian += path[T + 1];
        l -= log_inv_logit(head(path, T));
        d -= log1m_inv_logit(head(path, T));
      }
      // A year of zeros acts like a vague record of a catch somewhat below the hurdle.
      weighted[:, k] = l_precision .* l + d_precision .* d + 0.5 * idle[:, k] * (z50 - 1.2);
      precision[:, k] = l_precision + d_precision + 0.5 * idle[:, k];
    }

    matrix[K + 1, T + 1] x = state_path(append_col(f_score, biomass_score), weighted, precision,
                                        append_row(sigma_f, sigma_b), 2 * f_msy, b0,
                                        catch_guess, log(b1_prior));
    log_f = x[1:K, 1:T]';
    log_peb = x[K + 1, 1:T]';
    log_jacobian += x[1, T + 1];
  }
}
model {
  vector[T] B = exp(log_peb);
  vector[T] F = exp(log_f) * rep_vector(1, K);  // D2
  vector[T] predicted = B .* (1 + 2 * f_msy * (1 - B / b0) - F);

  target += log_jacobian;
  f_msy ~ beta(f_msy_prior[1], f_msy_prior[2]);
  // The other priors are uniform: those on sqrt(B0), B1, q and the first f as densities of logs.
  // D1 keeps f below Table D2's limit of 3, because biomass must stay positive.
  target += 0.5 * log(b0) + log_peb[1] + sum(log_q) + sum(log_f[1]);

  target += normal_lpdf(log_peb[2:T] | log(predicted[1:(T - 1)]), sigma_b);  // D1

  for (j in 1:S) {  // D9, D12
    target += log_errors(log_index[:, j] - log_q[j] - log_peb, index_seen[:, j],
                         survey_biomass_sd[j]);
  }

  for (k in 1:K) {
    matrix[T, 2] log_expected = rep_matrix(log_f[:, k] + log_peb, 2);  // D3
    vector[2] record_sd = [landings_sd[k], discards_sd[k]]';
    target += normal_lpdf(log_f[2:T, k] | log_f[1:(T - 1), k], sigma_f[k]);  // D5
    if (splits[k]) {
      vector[T] logit_p = logit_landed[:, k];
      log_expected[:, 1] += log_inv_logit(logit_p);    // D6
      log_expected[:, 2] += log1m_inv_logit(logit_p);  // D7
      target += uniform_lpdf(logit_p[1] | -100, 100);
      target += normal_lpdf(logit_p[2:T] | logit_p[1:(T - 1)], sigma_landed[k]);  // D8
    } else {
      landed_score[:, k] ~ std_normal();  // unused, so any proper distribution will do
    }
    for (kind in 1:2) {
      int i = (kind - 1) * K + k;
      target += log_errors(log_record[:, i] - log_expected[:, kind], record_seen[:, i],
                           record_sd[kind]);  // D10, D11
      if (hurdle) {  // D13 to D15
        vector[T] recorded = hurdle_logit(log_expected[:, kind], z50, zr);
        target += dot_product(record_seen[:, i], log_inv_logit(recorded))
                  + dot_product(record_zero[:, i], log1m_inv_logit(recorded));
      }
    }
  }
}
