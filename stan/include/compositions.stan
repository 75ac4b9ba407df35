// Dirichlet-multinomial log likelihood of many age compositions, without its constant.
// Counts need not be whole. An age with no fish adds nothing, so only occupied cells are
// passed: `count` holds their fish and `gamma` their proportions times the dispersion.
// `samples` is the number of compositions that share each dispersion.
real dirichlet_multinomial_kernel(vector count, vector gamma, vector samples, vector dispersion,
                                  real sample_size) {
  return sum(lgamma(count + gamma)) - sum(lgamma(gamma))
         + dot_product(samples, lgamma(dispersion) - lgamma(dispersion + sample_size));
}
