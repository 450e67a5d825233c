"""What the charts of an assessment and of a design show."""

from types import SimpleNamespace

import numpy as np

from slopewrap.reporting.figures.assessment import design_chart, fragility_chart


def point(value, pf):
    """A point whose Pf on the mesh differs only by rounding."""
    interval = (pf / 2, pf * 2)
    return SimpleNamespace(
        value=value, pf=pf, pf_interval=interval, prior_pf=pf, pf_on_mesh=pf * (1 + 1e-9), dutch_pf=None
    )


def design(safe_value):
    return SimpleNamespace(
        key="cohesion",
        range=(20, 120),
        trials=[point(31, 2e-3), point(35, 5e-4)],
        target_reliability_index=3,
        value=32,
        safe_value=safe_value,
        optimum=None,
    )


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_fragility_has_no_logarithmic_band_at_a_survived_load_and_no_curve_twice():
    assessed = SimpleNamespace(load="level", curve=[point(19, 0), point(22, 0.05), point(24, 0.2)])
    linear, logarithmic = fragility_chart(assessed).axes
    [band] = logarithmic.collections[0].get_paths()
    assert band.vertices[:, 0].min() == 22
    assert legend(linear) == ["Pf"]


def test_a_design_fills_its_chart_with_the_trials_and_the_value_to_build():
    [axes] = design_chart(design(safe_value=36)).axes
    assert np.allclose(axes.get_xlim(), (31, 36), atol=0.5) and axes.get_xlim()[1] > 36
    assert "With the errors counted" in legend(axes)


def test_a_design_with_no_error_to_count_marks_one_value():
    [axes] = design_chart(design(safe_value=32)).axes
    assert legend(axes) == ["Trials", "Target", "Just meets it"]
