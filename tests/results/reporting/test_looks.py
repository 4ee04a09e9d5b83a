import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from scipy.special import expit

from rocreg import Bootstrap, RocError, datasets, roc


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def series(ax):
    return [line for line in ax.lines if not line.get_label().startswith("_")]


def marks(ax):
    return {text.get_text(): text.xy for text in ax.texts if text.get_gid() == "mark"}


def test_names_colours_title_and_matplotlibs_keywords(sera):
    ax = sera.plot(label={"ca125": r"$\beta$"}, color=["red", "0.5"], title="Sera", lw=3, show_auc=False)
    assert legend(ax)[:2] == ["ca199", r"$\beta$"]
    assert [(line.get_color(), line.get_linewidth()) for line in series(ax)] == [("red", 3), ("0.5", 3)]
    assert (to_hex(ax.collections[0].get_facecolor()), ax.get_title()) == ("#ff0000", "Sera")
    assert sera.plot(legend=False, band=None).get_legend() is None


def test_a_list_given_to_the_legend_names_the_curves(sera):
    ax = sera.update("ca199 ~ .").plot(color="#D55E00", threshold=37, shade=(0.8, 1))
    sera.update("ca125 ~ .").plot(ax)
    handles = ax.legend(["First", "Second"]).legend_handles
    colours = [to_hex(handle.get_color()) for handle in handles]
    assert colours == [to_hex(line.get_color()) for line in series(ax)]
    assert len(set(colours)) == len(ax.legend().get_texts()) == 2


def test_a_title_that_no_longer_holds_moves_into_the_legend(sera):
    halves = sera.update(by=np.arange(141) % 2)
    ax = halves.update("ca199 ~ .").plot(band=None)
    assert ax.get_title() == "ca199"
    halves.update("ca125 ~ .").plot(ax, band=None)
    assert (ax.get_title(), [text[:5] for text in legend(ax)[:4]]) == ("", ["ca199"] * 2 + ["ca125"] * 2)


def test_a_reversed_axis_holds_specificities_and_later_fits_follow_it(sera):
    ax = sera.update("ca199 ~ .").plot(reverse=True, percent=True, threshold=37)
    assert marks(ax) == {"≥ 37": pytest.approx((46 / 51, 68 / 90))}
    sera.update("ca125 ~ .").plot(ax)
    assert [line.get_xydata()[0].tolist() for line in series(ax)] == [[1, 0], [1, 0]]
    assert (ax.get_xlabel(), ax.xaxis_inverted()) == ("Specificity", True)
    assert ax.yaxis.get_major_formatter()(0.8, 0) == "80%"


def test_a_table_of_thresholds_is_marked_on_the_curve_whatever_its_measures(sera, spine):
    best = sera.best_thresholds(measures="lr_positive", validate=Bootstrap(20, seed=1))
    assert marks(sera.plot(threshold=best, band=None))["≥ 39.3"] == pytest.approx((5 / 51, 68 / 90))
    at = {"age": [45, 75]}
    best = spine.best_thresholds(at=at, measures="youden")
    assert len(spine.plot(at=at, threshold=best, band=None, points=False).collections) == len(best)


def test_panels_go_on_a_new_figure_or_on_the_axes_given(sera):
    for axes in (sera.plot(panels="marker"), sera.plot(pyplot.subplots(1, 2)[1], panels="marker")):
        assert [(ax.get_title(), len(series(ax))) for ax in axes] == [("ca199", 1), ("ca125", 1)]
        assert legend(axes[1])[0].startswith("AUC 0.706")


def test_a_forest_draws_its_margins(sera):
    ax = sera.auc().compare("ca125", margin=0.05, alternative="equivalence").plot()
    assert [line.get_xdata()[0] for line in ax.lines if line.get_linestyle() == "--"] == [-0.05, 0.05]
    assert ax.get_xlim()[0] < -0.05


def test_rates_against_the_threshold(sera):
    frame = datasets.load_pancreas()
    sensitivity, specificity = series(sera.plot(kind="thresholds")[1])
    x = sensitivity.get_xdata()[:, None]
    assert sensitivity.get_ydata() == pytest.approx((frame.ca125[frame.cancer == 1].to_numpy() >= x).mean(1))
    assert specificity.get_ydata() == pytest.approx((frame.ca125[frame.cancer == 0].to_numpy() < x).mean(1))


@pytest.mark.parametrize("prevalence", [None, 0.1])
def test_the_area_under_the_precision_steps_is_the_average_precision(sera, prevalence):
    ax = sera.plot(kind="precision-recall", prevalence=prevalence)
    areas = [np.diff(line.get_xdata()) @ line.get_ydata()[1:] for line in series(ax)]
    assert areas == pytest.approx(sera.average_precision(prevalence).estimate.tolist())


def test_a_decision_curve_stands_beside_treating_all():
    pima = datasets.load_pima().assign(risk=lambda t: expit((t.glucose - 145) / 24))
    ax = roc("risk ~ diabetes", pima, positive="Yes").plot(kind="decision", threshold=0.2)
    case, called = pima.diabetes == "Yes", pima.risk >= 0.2
    benefit = (called & case).mean() - (called & ~case).mean() / 4
    assert series(ax)[0].get_xydata()[19] == pytest.approx([0.2, benefit])
    assert marks(ax)["≥ 0.2"] == pytest.approx((0.2, benefit))
    assert ax.lines[1].get_xydata()[19] == pytest.approx([0.2, case.mean() - (~case).mean() / 4])
    assert legend(ax)[1:3] == ["Treat all", "Treat none"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"colour": "red"}, "Did you mean 'color'"),
        ({"color": "reed"}, "'reed'"),
        ({"label": ["one"]}, "needs 2"),
        ({"label": {"ca12": "x"}}, "ca125"),
        ({"linestyle": "wavy"}, "linestyle='wavy'"),
        ({"legend": "nowhere"}, "lower right"),
        ({"panels": "site"}, "'marker'"),
        ({"kind": "pr"}, "precision-recall"),
        ({"kind": "decision"}, "predicted risk"),
        ({"kind": "thresholds", "reverse": True}, "ROC curve"),
    ],
)
def test_a_bad_choice_is_named_before_anything_is_drawn(sera, options, words):
    with pytest.raises(RocError, match=words):
        sera.plot(**options)
    assert not pyplot.get_fignums()
