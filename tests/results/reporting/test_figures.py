import warnings

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from rocreg import RocError, datasets, roc, simulate


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def captions(ax):
    return " ".join(text.get_text() for text in ax.texts)


def series(ax):
    return [line for line in ax.lines if not line.get_label().startswith("_")]


def area_under(line):
    x, y = line.get_xydata().T
    return np.diff(x) @ (y[1:] + y[:-1]) / 2


def test_an_empirical_curve_runs_through_its_vertices(sera):
    before = dict(matplotlib.rcParams)
    ax = Figure().add_subplot()
    assert sera.plot(ax) is ax
    assert [area_under(line) for line in series(ax)] == pytest.approx(sera.auc().estimate.tolist(), abs=1e-12)
    assert len({line.get_linestyle() for line in series(ax)}) == 2
    assert "95% pointwise confidence band" in legend(ax)
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize("band", ["pointwise", "simultaneous"])
def test_the_band_is_that_of_curve(spine, band):
    ax = spine.plot(at={"age": 50}, level=0.9, band=band)
    outline = ax.collections[0].get_paths()[0].vertices
    row = spine.curve(at={"age": 50}, level=0.9, simultaneous=band == "simultaneous").select(
        {"specificity": 0.8}
    )
    ends = np.sort(outline[np.isclose(outline[:, 0], 0.2), 1])
    assert ends == pytest.approx([row.conf_low.item(), row.conf_high.item()])
    assert f"90% {band} confidence band" in legend(ax)
    assert "Observed points, pooled over covariates" in legend(ax)


def test_simulated_data_is_called_so_in_every_plot(spine, panel):
    plots = [
        spine.plot,
        spine.plot_auc,
        spine.plot_marker,
        spine.coef().plot,
        spine.diagnostics(paths=5).plot,
    ]
    assert all("simulated" in captions(plot()) for plot in [*plots, panel.plot, panel.plot_forest])


@pytest.mark.parametrize("axis", ["specificity", "sensitivity"])
@pytest.mark.parametrize("ends", [(0.8, 1), (0.3, 0.6), (0, 1)])
def test_the_shaded_region_has_the_partial_area(sera, axis, ends):
    ax = sera.plot(shade={axis: ends}, band=None)
    for patch, expected in zip(ax.patches, sera.pauc(**{axis: ends}).estimate, strict=True):
        x, y = patch.get_xy().T
        assert abs(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2 == pytest.approx(expected, abs=1e-12)


def test_a_binormal_curve_is_straight_on_binormal_axes():
    fit = roc(
        "rating ~ disease", datasets.load_ct_ratings(), freq="count", direction="lower", method="ordinal"
    )
    ax = fit.plot(binormal=True)
    x, y = ax.transScale.transform(series(ax)[0].get_xydata()[5:-5]).T
    a, b = fit.curve_parameters().estimate
    assert y == pytest.approx(a + b * x)


def test_a_long_curve_is_thinned_without_moving():
    fit = roc("score ~ disease", simulate.binormal(20_000, 20_000, seed=1))
    (line,) = series(fit.plot(band=None))
    assert len(line.get_xdata()) <= 20_000
    assert area_under(line) == pytest.approx(fit.auc().estimate.item(), abs=1e-5)


def test_a_second_fit_on_the_same_axes_gets_its_own_look(sera):
    ax = sera.update("ca125 ~ .").plot(sera.update("ca199 ~ .").plot())
    assert len({line.get_color() for line in series(ax)}) == 2
    assert len(legend(ax)) == len(set(legend(ax))) == 4


def test_the_distribution_counts_frequencies_on_the_markers_own_scale():
    counts = datasets.load_ct_ratings().sort_values(["disease", "rating"])
    ax = roc("rating ~ disease", counts, freq="count", direction="lower").plot_marker()
    expected = counts["count"] / counts.groupby("disease")["count"].transform("sum")
    assert [bar.get_height() for bar in ax.patches] == pytest.approx(expected.tolist())
    assert [tick.get_text() for tick in ax.get_xticklabels()] == list("12345")


def test_histograms_hold_each_whole_group(sera):
    ax = sera.plot_marker("ca199")
    assert ax.get_xscale() == "log"
    assert [patch.get_data().values.sum() for patch in ax.patches] == pytest.approx([1, 1])


def test_auc_against_a_covariate_or_a_factor(spine):
    x, y = series(spine.plot_auc())[0].get_xydata().T
    assert y == pytest.approx(spine.auc(at={"age": x}).estimate.to_numpy())
    by_sex = roc("bilirubin ~ ascites * sex", datasets.load_pbcseq(), cluster="patient")
    assert len(by_sex.plot_auc("sex").get_yticklabels()) == 2


def test_a_forest_shows_the_limits_and_a_difference_of_curves_is_a_line(sera):
    areas = sera.auc()
    ends = np.array([each.get_segments()[0][:, 0] for each in areas.plot().collections])
    assert ends == pytest.approx(np.column_stack([areas.conf_low, areas.conf_high]))
    differences = sera.curve().compare()
    assert series(differences.plot())[0].get_ydata() == pytest.approx(differences.estimate.to_numpy())


def test_lee_and_rosners_average_pools_the_readers():
    counts = datasets.load_neonatal_counts()
    fit = roc("rating ~ disease", counts, by="modality", freq="count", direction="lower")
    for start in (fit, fit.update(by=["modality", "reader"])):
        ax = start.plot_readers("reader")
        thick = [line for line in ax.lines if line.get_linewidth() > 2]
        assert sorted(map(area_under, thick)) == pytest.approx([0.831, 0.840], abs=5e-4)
        assert sum(line.get_alpha() == 0.5 for line in ax.lines) == 8
        assert " to " not in "".join(legend(ax))  # No limits: the counts do not identify the cases.


def test_a_reader_studys_plots(panel):
    ax = panel.plot(modality=2)
    *readers, average = series(ax)
    assert list(map(area_under, readers)) == pytest.approx(panel.readers.auc().estimate.tolist()[3:])
    assert area_under(average) == pytest.approx(panel.auc().estimate.iloc[1], abs=0.005)
    assert len(panel.plot_forest().get_yticklabels()) == 8


def test_labels_are_never_mathematics_or_left_out(awkward):
    axes = [awkward.plot(), awkward.auc().compare().plot(), awkward.plot_marker(1)]
    one = awkward.update("`_x` ~ d", {"_x": [1, 3, 2, 4], "d": [0, 0, 1, 1]}, by=None)
    assert legend(one.plot())[0].startswith("_x: AUC")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        for ax in axes:
            ax.figure.draw_without_rendering()
    assert axes[0].get_title() == r"<b>\$x\$"


def test_refusals_name_the_remedy(sera, spine):
    for plot, words in (
        (lambda: sera.plot(band="both"), "simultaneous"),
        (lambda: sera.plot(shade={"fpr": (0, 0.2)}), "specificities"),
        (lambda: sera.plot("ca199"), "Axes"),
        (lambda: sera.plot_marker("ca19"), "ca199"),
        (sera.plot_auc, "no covariates"),
        (lambda: spine.plot_auc("aeg"), "age"),
        (sera.diagnostics().plot, "no plots"),
    ):
        with pytest.raises(RocError, match=words):
            plot()
