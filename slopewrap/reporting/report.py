"""Gather what the report shows from a run's store, and write it."""

import math
from pathlib import Path

import numpy as np

from slopewrap.core.capabilities import refuse_unhonoured
from slopewrap.core.errors import InputError
from slopewrap.ground.draw import Draw
from slopewrap.mesh.mesh import Mesh
from slopewrap.reliability.risk.statistics import merge
from slopewrap.reporting.debris import debris
from slopewrap.reporting.files import replacing
from slopewrap.reporting.findings import Band, Failure, Findings
from slopewrap.reporting.influence import influence
from slopewrap.reporting.maps import make_maps
from slopewrap.reporting.mode_bounds import mode_bounds
from slopewrap.reporting.preview import preview
from slopewrap.reporting.strengths import shown_properties
from slopewrap.runs.answer import answer
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.shown_samples import typical_rows
from slopewrap.runs.sliding import sliding_probability
from slopewrap.runs.storage.archive import Archive
from slopewrap.runs.storage.opening import open_archive
from slopewrap.study.consumers import DRAWINGS


def report(path: Path, threshold: float | None, out: Path | None) -> Path:
    """Write the report of the run at `path`, and give the page's path.

    With a `threshold`, failure is set there instead of at the study's own.
    """
    from slopewrap.reporting.page import page

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: is not the name of a page. End it with .html.")
    with open_archive(path) as archive:
        html = page(gather(archive, threshold))
    name = "report.html" if threshold is None else f"report-{threshold:g}.html"
    out = out or archive.folder / name
    with replacing(out) as file:
        file.write(html)
    return out


def gather(archive: Archive, threshold: float | None = None) -> Findings:
    """Read all that the report shows from a run's store. No solver is run."""
    refuse_unhonoured(archive.study.features, DRAWINGS)
    summary = archive.summary(threshold)
    last = archive.stages[-1]
    mesh = archive.mesh(last)
    return Findings(
        summary=summary,
        record=archive.record,
        study_text=archive.run.study,
        started=archive.run.started,
        fingerprints={stage.model.name: stage.model.fingerprint for stage in archive.stages},
        runs={_label(stage, len(archive.stages)): stage.runs for stage in archive.stages},
        bands=[_band(stage, summary.threshold) for stage in archive.stages],
        debris=debris(archive, mesh),
        influence=influence(archive, mesh, summary.threshold),
        bounds=mode_bounds(archive, mesh, summary.threshold),
        mesh=mesh,
        drawn_soils=list(archive.study.placed),
        ground=preview(archive.ground, mesh, archive.run.seed) if archive.ground.is_uneven else None,
        loads=archive.ground.scalars.loads(),
        flow=archive.flow(),
        probability=sliding_probability(archive, last, mesh, summary.threshold),
        maps=make_maps(archive, summary.threshold),
        failures=_failures(archive, mesh, summary.threshold),
        sections=archive.run.sections,
    )


def _failures(archive: Archive, mesh: Mesh, threshold: float) -> list[Failure]:
    """Redraw the typical failures of the last stage, or the one point that a first-order method analysed."""
    stage = archive.stages[-1]
    samples = merge(stage.runs)
    rows = {archive.analysis.kind.point: 0} if stage.approximation else typical_rows(samples, threshold)
    keys = samples.outcomes["key"][list(rows.values())].tolist()
    draw_ground = Draw.on(archive.ground, mesh)
    failures = []
    for (label, row), key, vector in zip(rows.items(), keys, archive.vectors(keys), strict=True):
        nodes = archive.sliding_nodes(stage, key, len(mesh.nodes))
        sliding = np.zeros(mesh.elements) if nodes is None else mesh.corner_mean(nodes)
        properties = shown_properties(archive.ground, draw_ground, mesh, vector)
        failures.append(Failure(label, row + 1, samples.outcomes[row], properties, sliding))
    return failures


def _label(stage: Stage, stage_count: int) -> str:
    if not merge(stage.runs).analysed.any():
        return f"mechanisms of {stage.model.name}"
    return stage.model.name if stage_count == 1 else f"{stage.model.name} ({stage.name})"


def _band(stage: Stage, threshold: float) -> Band:
    """Find the run's error bars at thresholds that are evenly spread in log probability."""
    samples = merge(stage.runs)
    samples = samples.where(~np.isnan(samples.outcomes["response"]))
    order = np.argsort(samples.outcomes["response"])
    responses = samples.outcomes["response"][order]
    cdf = np.cumsum(samples.weights[order])
    if len(responses) < 3:
        return Band(*np.empty((5, 0)))
    probabilities = np.append(np.geomspace(cdf[1], 0.5, 30), [0.7, 0.9, 0.97])
    quantiles = np.nextafter(np.interp(probabilities, cdf, responses), np.inf)
    limits = np.unique(np.append(quantiles, threshold))
    rows = []
    for limit in limits[(responses[0] < limits) & (limits <= responses[-1])]:
        estimate = answer(stage.runs, limit)
        risk, cov = np.array([estimate.risk, estimate.risk_cov], dtype=float)  # None becomes NaN
        factor = math.exp(1.96 * math.sqrt(math.log1p(cov**2)))  # the risk is taken as lognormal
        rows.append((limit, *(estimate.pf_interval or ()), risk / factor, risk * factor))
    return Band(*np.reshape(rows, (-1, 5)).T)
