"""Gather what the report shows from a run's store, and write it."""

import math
from pathlib import Path

import numpy as np

from slopewrap.core.capabilities import refuse_unhonoured
from slopewrap.core.errors import InputError
from slopewrap.ground.draw import Draw
from slopewrap.reliability.risk.statistics import Merged, merge
from slopewrap.reporting.debris import debris
from slopewrap.reporting.files import replacing
from slopewrap.reporting.findings import Band, Failure, Findings
from slopewrap.reporting.influence import influence, mode_bounds, tried_rows
from slopewrap.reporting.maps import make_maps
from slopewrap.reporting.preview import preview
from slopewrap.reporting.strengths import shown_properties
from slopewrap.runs.evaluator import Stage
from slopewrap.runs.sliding import sliding_probability
from slopewrap.runs.storage.archive import Archive, open_archive
from slopewrap.runs.summary import answer
from slopewrap.study.consumers import DRAWINGS


def report(path: Path, threshold: float | None, out: Path | None) -> Path:
    from slopewrap.reporting.page import page

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: is not the name of a page. End it with .html.")
    with open_archive(path) as archive:
        text = page(gather(archive, threshold))
    out = out or archive.folder / ("report.html" if threshold is None else f"report-{threshold:g}.html")
    with replacing(out) as file:
        file.write(text)
    return out


def gather(archive: Archive, threshold: float | None = None) -> Findings:
    refuse_unhonoured(archive.study.features, DRAWINGS)
    summary = archive.summary(threshold)
    last = archive.stages[-1]
    mesh = archive.mesh(last)
    samples = merge(last.runs)
    rows = typical_rows(samples, summary.threshold)
    if last.approximation:
        rows = {archive.analysis.kind.point: 0}
    keys = samples.outcomes["key"][list(rows.values())].tolist()
    draw_ground = Draw.on(archive.ground, mesh)
    failures = []
    for (label, row), key, vector in zip(rows.items(), keys, archive.vectors(keys), strict=True):
        nodes = archive.sliding_nodes(last, key, len(mesh.nodes))
        share = np.zeros(mesh.elements) if nodes is None else mesh.corner_mean(nodes)
        failures.append(
            Failure(
                label,
                row + 1,
                samples.outcomes[row],
                shown_properties(archive.ground, draw_ground, mesh, vector),
                share,
            )
        )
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
        failures=failures,
        sections=archive.run.sections,
    )


def _label(stage: Stage, stages: int) -> str:
    if not merge(stage.runs).analysed.any():
        return f"mechanisms of {stage.model.name}"
    return stage.model.name if stages == 1 else f"{stage.model.name} ({stage.name})"


def drawn_samples(archive: Archive) -> list[bytes]:
    """The keys of the samples whose ground the report draws, at the study's own threshold."""
    last = archive.stages[-1]
    threshold = archive.analysis.threshold
    samples = merge(last.runs)
    rows = [*typical_rows(samples, threshold).values(), *tried_rows(last, threshold)]
    return samples.outcomes["key"][rows].tolist()


def typical_rows(samples: Merged, threshold: float) -> dict[str, int]:
    """The failures of median, small and large volume, by probability; or else the least safe sample."""
    response = samples.outcomes["response"]
    volume = np.nan_to_num(samples.outcomes["sliding_volume"])
    response = np.where(samples.analysed, response, np.nan)
    failed = np.flatnonzero(response < threshold)
    if not len(failed):
        return {"The least safe sample": int(np.argmin(np.nan_to_num(response, nan=np.inf)))}
    failed = failed[np.argsort(volume[failed], kind="stable")]
    total = np.cumsum(samples.weights[failed] if samples.analysed.all() else np.ones(len(failed)))
    rows = dict[str, int]()
    for label, share in (("A typical failure", 0.5), ("A small failure", 0.1), ("A large failure", 0.9)):
        row = int(failed[np.searchsorted(total, share * total[-1])])
        if volume[row] not in volume[list(rows.values())]:
            rows[label] = row
    return rows


def _band(stage: Stage, threshold: float) -> Band:
    """The run's own error bars, at thresholds that are evenly spread in log probability."""
    samples = merge(stage.runs)
    samples = samples.where(~np.isnan(samples.outcomes["response"]))
    order = np.argsort(samples.outcomes["response"])
    values = samples.outcomes["response"][order]
    total = np.cumsum(samples.weights[order])
    if len(values) < 3:
        return Band(*np.empty((5, 0)))
    steps = np.append(np.geomspace(total[1], 0.5, 30), [0.7, 0.9, 0.97])
    limits = np.unique(np.append(np.nextafter(np.interp(steps, total, values), np.inf), threshold))
    rows = []
    for limit in limits[(values[0] < limits) & (limits <= values[-1])]:
        found = answer(stage.runs, limit)
        risk, cov = np.array([found.risk, found.risk_cov], dtype=float)
        spread = math.exp(1.96 * math.sqrt(math.log1p(cov**2)))
        rows.append((limit, *(found.pf_interval or ()), risk / spread, risk * spread))
    return Band(*np.reshape(rows, (-1, 5)).T)
