"""The plots of filters, scores and likelihoods draw the numbers that they are given."""

import io

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot as plt

import jaxsmc
from jaxsmc import plots
from jaxsmc.inference import Surface

RECORD = jaxsmc.Record.from_times(
    [1500.0, 1700.0], [jaxsmc.Uniform(40.0), jaxsmc.Exact()], names=["A", "B"]
)
X, Y = np.meshgrid(np.linspace(-4, 4, 81), np.linspace(-8, 8, 81), indexing="ij")
BOWL = Surface({"a": X, "b": Y}, 7 - (X**2 + Y**2 / 4) / 2, {"a": 0.0, "b": 0.0})


@pytest.fixture
def ax():
    figure, ax = plt.subplots(figsize=(3, 2), dpi=40)
    yield ax
    figure.savefig(io.BytesIO(), format="raw")
    plt.close("all")


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def test_a_collapse_is_marked_and_each_method_has_its_colour(ax):
    ess = {"ssis": [100, 10, 0, 0], "osir": [100, 60, 30, 90]}
    assert plots.plot_effective_sample_size(ess, threshold=33, ax=ax) is ax
    drawn = lines(ax)
    assert drawn["SSIS"].get_xydata().tolist() == [[1, 100], [2, 10]]
    assert "SSIS collapses at event 3" in drawn
    assert drawn["OSIR"].get_color() == plots.COLORS["osir"]


def test_a_posterior_is_drawn_at_its_dates_over_the_dating_density(ax):
    plots.plot_date_posterior(RECORD, 0, [-20, 20], {"mine": [0, 0.05]}, truth=1510, ax=ax)
    assert lines(ax)["mine"].get_xdata().tolist() == [1480, 1520]
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(1 / 40)
    assert ax.get_title("left") + ax.get_title() == "Event A"


def test_an_exact_date_has_no_dating_density(ax):
    plots.plot_date_posterior(RECORD, -1, [-20, 20], {"forecast": [0.1, 0.2]}, ax=ax)
    assert not ax.collections


def test_scores_accumulate_until_an_impossible_event(ax):
    plots.plot_cumulative_scores({"osir": [-1, -2, -3], "benchmark": [-1, -np.inf, -1]}, ax=ax)
    assert lines(ax)["OSIR"].get_ydata().tolist() == [-1, -3, -6]
    assert "Benchmark has no finite score at event 2" in lines(ax)


def test_gains_are_ratios_with_their_geometric_mean(ax):
    plots.plot_gains(np.log([8.0, 1.0]), np.log([1.0, 2.0]), ax=ax)
    np.testing.assert_allclose(lines(ax)["Filter better"].get_xydata(), [[1, 8]])
    np.testing.assert_allclose(lines(ax)["Benchmark better"].get_xydata(), [[2, 0.5]])
    assert "Geometric mean, 2" in lines(ax)


def test_enormous_and_infinite_gains_are_drawn(ax):
    plots.plot_gains([-1, -1, -np.inf], [-5_000, -np.inf, -np.inf], ax=ax)
    assert lines(ax)["A score is not finite"].get_xdata().tolist() == [2, 3]


def test_the_distribution_of_scores_is_their_empirical_one(ax):
    plots.plot_score_distribution({"truth": [-1, -4, -2, -3]}, ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[-4, 0.25], [-3, 0.5], [-2, 0.75], [-1, 1]]


def test_the_95_percent_region_of_a_normal_likelihood_is_its_ellipse(ax):
    plots.plot_likelihood_contours(BOWL, "b", "a", estimate={"a": 0.1, "b": 0.2}, grid=BOWL, ax=ax)
    b, a = ax.collections[-1].get_paths()[0].vertices.T
    np.testing.assert_allclose(a**2 + b**2 / 4, -2 * np.log(0.05), rtol=1e-3)
    assert lines(ax)["Maximum"].get_xydata().tolist() == [[0.2, 0.1]]


def test_plotting_leaves_matplotlibs_settings_alone():
    before = mpl.rcParams["font.size"], mpl.rcParams["axes.spines.top"]
    plt.close(plots.plot_cumulative_scores({"osir": [-1.0]}).figure)
    assert (mpl.rcParams["font.size"], mpl.rcParams["axes.spines.top"]) == before


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.plot_effective_sample_size(np.ones(3)), "must be a dict"),
        (lambda: plots.plot_cumulative_scores({"osir": np.ones((2, 2))}), r"shape \(2, 2\)"),
        (lambda: plots.plot_score_distribution({"osir": RECORD}), "give a flat array"),
        (lambda: plots.plot_gains([1, 2], [1]), "of 2 numbers"),
        (lambda: plots.plot_date_posterior(RECORD, 2, [0], {"osir": [1]}), "from 0 to 1"),
        (lambda: plots.plot_likelihood_contours(BOWL, "a", "c"), "no parameter 'c'"),
        (lambda: plots.plot_likelihood_contours(Surface({}, X[0], {}), "a", "b"), "exactly two"),
        (lambda: plots.plot_likelihood_contours(Surface({}, X - np.inf, {}), "a", "b"), "nowhere"),
    ],
)
def test_bad_arguments_are_refused_before_a_figure_opens(draw, message):
    before = plt.get_fignums()
    with pytest.raises(ValueError, match=message):
        draw()
    assert plt.get_fignums() == before
