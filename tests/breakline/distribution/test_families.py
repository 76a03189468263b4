import numpy as np
import pytest
from scipy import integrate, stats

from breakline import InputError
from breakline.distribution.families import find


def test_normal_upsilon_has_the_closed_forms_and_the_papers_values():
    upsilon = find("normal", None).upsilon
    printed = [0.2820948, 0.1410473, 0.0857805, 0.0581472]
    np.testing.assert_allclose(-upsilon[:4, 0] / [1, 2, 3, 4], printed, atol=3e-6)
    np.testing.assert_allclose(upsilon[:2, 1], [0, -1 / (4 * np.pi * np.sqrt(3))], atol=1e-6)


@pytest.mark.parametrize(
    ("name", "shapes"),
    [("t", [5]), ("laplace", []), ("gamma", [0.8]), ("beta", [2, 5]), ("triang", [0.3])],
)
def test_upsilon_matches_integration_over_the_support(name, shapes):
    law = getattr(stats, name)(*shapes)
    mean, deviation = law.mean(), law.std()

    def integrand(x):
        return -3 * law.cdf(x) ** 2 * law.pdf(x) ** 2 * np.array([deviation, (x - mean) / 2])

    expected, _ = integrate.quad_vec(integrand, *law.ppf([1e-9, 1 - 1e-9]), epsabs=1e-6)
    np.testing.assert_allclose(find(name, shapes).upsilon[2], expected, atol=2e-4)


def test_a_family_without_a_quantile_formula_is_interpolated():
    family, law = find("norminvgauss", [1.25, 0.5]), stats.norminvgauss(1.25, 0.5)
    z = np.array([-2.0, 0.0, 3.0])
    probabilities = law.cdf(law.mean() + law.std() * z)
    np.testing.assert_allclose(family.cdf(z), probabilities, atol=1e-7)
    np.testing.assert_allclose(family.quantiles(probabilities), z, atol=1e-5)
    assert family.cdf(np.array([-1e6, 1e6])).tolist() == pytest.approx([0, 1])


def test_only_a_uniform_law_has_moments_that_standardising_fixes():
    assert find("uniform", None).fixed_moments == find("beta", [1, 1]).fixed_moments == (1, 2)
    assert find("beta", [1.2, 1.2]).fixed_moments == find("norm", []).fixed_moments == ()


@pytest.mark.parametrize(
    ("name", "shapes", "message"),
    [
        ("cauchy", None, "no finite variance"),
        ("t", [2], "no finite variance"),
        ("t", None, r"takes shapes \[df\]"),
        ("norm", [1], "takes no shapes"),
        ("gamma", [-1], "not a distribution"),
        ("chi2", [1], "too peaked"),
        ("arcsine", None, "too peaked"),
        ("poisson", [3], "continuous"),
        ("Laplase", None, "Did you mean 'laplace'"),
        ("t", ["five"], "must be a number"),
        (stats.norm, None, "must be a name"),
    ],
)
def test_refusals_name_the_cause(name, shapes, message):
    with pytest.raises(InputError, match=message):
        find(name, shapes)
