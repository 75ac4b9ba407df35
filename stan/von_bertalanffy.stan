// Von Bertalanffy growth of independent cohorts (Hunter 2017, equation 2.7):
//   length ~ normal(l_inf * (1 - exp(-k * (age - t0))), sigma)
// The count, mean and sum of squares at each age carry the whole likelihood.
data {
  int<lower=1> C;                          // cohorts
  int<lower=1> G;                          // groups: one age of one cohort
  array[G] int<lower=1, upper=C> cohort;
  vector[G] age;
  vector<lower=0>[G] fish;
  vector[G] mean_length;
  vector<lower=0>[G] sum_of_squares;       // about the group's mean
  vector[C] young;                         // two well-sampled ages of each cohort
  vector[C] old;
  vector<lower=0>[2] l_inf_prior;          // gamma: shape and rate
  vector<lower=0>[2] k_prior;              // gamma: shape and rate
  vector[2] t0_prior;                      // normal: mean and standard deviation
  real<lower=0> sigma_max;
}
parameters {
  // The data fix lengths at sampled ages, but leave l_inf, k and t0 on a curved ridge.
  vector<lower=0>[C] young_length;
  vector<lower=0>[C] gain;                 // from the young age to the old
  vector<lower=0>[C] k;
  vector<lower=0, upper=sigma_max>[C] sigma;
}
transformed parameters {
  vector[C] l_inf = young_length + gain ./ (1 - exp(-k .* (old - young)));
  vector[C] t0 = young + log1m(young_length ./ l_inf) ./ k;
}
model {
  vector[G] expected = l_inf[cohort] .* (1 - exp(-k[cohort] .* (age - t0[cohort])));
  vector[G] squares = sum_of_squares + fish .* square(mean_length - expected);

  target += gamma_lpdf(l_inf | l_inf_prior[1], l_inf_prior[2]);
  target += gamma_lpdf(k | k_prior[1], k_prior[2]);
  target += normal_lpdf(t0 | t0_prior[1], t0_prior[2]);
  target += -sum(log(k .* gain));          // Jacobian of (l_inf, t0) in (young_length, gain)

  target += -sum(fish .* log(sigma[cohort]) + squares ./ (2 * square(sigma[cohort])));
}
