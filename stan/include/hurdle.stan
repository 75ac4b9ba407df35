// Equations B1 and B2: the logit of recording something other than zero.
// 2.197 is log(9), so zr is the step in log size from a 50% to a 90% chance.
vector hurdle_logit(vector log_expected, real z50, real zr) {
  return (log_expected - z50) * (2.197 / zr);
}
