import numpy as np
import pytest
from support.asm import observed_fit

from clyde.analysis import sample_size


def test_a_multinomial_of_the_effective_size_varies_as_much():
    sizes = sample_size.effective(observed_fit())  # 100 fish, dispersion 10
    assert list(sizes) == ["Trawl landings", "Nets landings", "Spring survey"]
    rng = np.random.default_rng(1)
    shares = rng.binomial(100, rng.beta(10 * 0.3, 10 * 0.7, 100_000)) / 100
    assert sizes["Spring survey"].values == pytest.approx(0.3 * 0.7 / shares.var(), rel=0.02)
    assert sizes["Spring survey"].attrs == {"sample_size": 100, "years": 8}
