import pytest
from test_adaptive import EXACT

import slopewrap
from slopewrap import InputError

CHAOS = 'surrogate = { kind = "chaos", runs = 60, held_out = 20 }'


def test_a_surrogate_alone_is_marked_and_tested_on_unseen_runs(site):
    summary = slopewrap.run(
        site.with_analysis(f'method = "monte_carlo"\nmodel = "fine"\nsamples = 20000\n{CHAOS}'),
        workers=1,
        report=True,
    )
    assert len(site.calls("fine")) == 60 + 20 + 10
    assert summary["pf"] == pytest.approx(EXACT, rel=0.25)
    surrogate = summary["surrogate"]
    assert surrogate["held_out"]["r2"] > 0.99 and not surrogate["corrected"]
    assert surrogate["near_threshold"]["mean_fs"] == pytest.approx(1, abs=0.03)
    assert "a surrogate's alone" in summary["warnings"][-1]
    assert "from a surrogate alone" in (site.out / "report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="a surrogate gives no displacements"):
        slopewrap.export(site.out, "vtu")


@pytest.mark.parametrize("kind", ["chaos", "cnn"])
@pytest.mark.slow
def test_the_solver_corrects_a_surrogate_and_a_second_run_repeats_nothing(site, kind):
    if kind == "cnn":
        pytest.importorskip("torch")
    path = site.with_analysis(
        f'method = "arfem"\ntarget = "fine"\ntarget_runs = 30\n{CHAOS.replace("chaos", kind)}'
    )
    summary = slopewrap.run(path, workers=1)
    assert summary["surrogate"]["corrected"] and summary["stages"][0]["model"] == f"{kind} surrogate of fine"
    assert summary["pf_interval"][0] < EXACT < summary["pf_interval"][1]
    calls = len(site.calls("fine"))
    assert slopewrap.run(path, workers=1) == summary
    assert len(site.calls("fine")) == calls <= 120
