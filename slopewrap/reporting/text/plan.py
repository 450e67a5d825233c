"""What `check` prints."""

from slopewrap.core.tables.distribution import Distribution, SoilDistribution
from slopewrap.ground.marginals import Marginal
from slopewrap.model.results import FieldFacts, Plan
from slopewrap.reliability.samples import HYDRAULIC
from slopewrap.reporting.text.layout import Rows, paragraphs, table
from slopewrap.reporting.text.progress import duration
from slopewrap.reporting.text.results import RESPONSES
from slopewrap.study.soil import Soil
from slopewrap.study.terrain import in_words

_METHODS = {
    "eole": "EOLE",
    "karhunen_loeve": "Karhunen-Loeve",
    "spectral": "Spectral",
    "cholesky": "Cholesky",
    "stepwise": "Stepwise",
}


_UNITS = {
    "alpha": " /m",
    "specific_storage": " /m",
    "suction_angle": " degrees",
    "intercept": " kPa",
    "angle": " degrees",
}


def plan_text(plan: Plan) -> str:
    soils = [
        [f"Soil {name}", *(f"  {line}" for line in table(soil_rows(soil, plan.fields.get(name)), left=2))]
        for name, soil in plan.study.soils.items()
    ]
    return paragraphs(
        [plan.title, shape(plan)] if plan.title else [shape(plan)],
        *soils,
        table(load_rows(plan), left=2),
        table(model_rows(plan), left=4) + _files(plan),
        _analysis(plan),
    )


def shape(plan: Plan) -> str:
    if terrain := plan.study.terrain:
        start = " A run first refines its mesh." * any(own.is_start for own in plan.models.values())
        held = f"{terrain.sides} sides and a base {in_words(terrain.base)}"
        return f"3D terrain from {terrain.surface}, with {held}.{start}"
    if (slope := plan.study.slope) and slope.length:
        meshed = f" A window of {plan.window:g} m is meshed, and stands for all of it." if plan.window else ""
        return f"3D, {slope.length:g} m long with {slope.ends} ends.{meshed}"
    return "3D." if plan.dimension == 3 else "Plane strain."


def _value(value: float | Distribution, unit: str) -> str:
    if not isinstance(value, Distribution):
        return f"{value:g}{unit}"
    ends = (("from", value.min), ("up to", value.max))
    bounds = "".join(f", {word} {end:g}" for word, end in ends if end is not None)
    if value.mean is None:
        return f"{value.distribution}{bounds}{unit}"
    trend = value if isinstance(value, SoilDistribution) and value.trends else None
    mean = f"{value.mean:g}{_growth(trend.gradient if trend else 0)}{unit}"
    spread = f"standard deviation {value.std or 0:g}{_growth(trend.std_gradient if trend else 0)}"
    spread = spread if value.cov is None else f"c.o.v. {value.cov:g}"
    text = f"{value.distribution}, mean {mean}, {spread}{bounds}"
    if value.distribution == "truncated_normal":
        text += "; these are before truncation"
        if value.deviation and not trend:
            text += ", and {:.4g} and {:.4g} after".format(*Marginal("", value).moments())
    if mean_cov := getattr(value, "mean_cov", 0):
        text += f"; the mean has a c.o.v. of {mean_cov:g}"
    if trend:
        grounds: dict[object, str] = {None: "the ground, without any fill", "surface": "the ground"}
        text += "; d is the depth below " + (grounds.get(trend.datum) or f"y = {trend.datum:.10g}")
    return text


def _growth(gradient: float) -> str:
    return f" {'-' if gradient < 0 else '+'} {abs(gradient):g} d" if gradient else ""


def load_rows(plan: Plan) -> Rows:
    study = plan.study
    rows = [row for own in study.action_tables.values() for row in own.rows(_value)]
    rows += study.history.rows(_value) if study.history else []
    for boundary in study.boundaries:
        lengths = boundary.correlation.model_dump(exclude_none=True, exclude={"dip"})
        spread = f"std {boundary.std:g} m, {len(boundary.picks)} picks"
        rows.append((f"Boundary of {boundary.above} on {boundary.below}", spread))
        rows.append(("  correlation", ", ".join(f"{key} {value}" for key, value in lengths.items())))
    for name, lens in plan.lenses["soils"].items() if plan.lenses else ():
        size = "{share:.1%} of {host}, {thickness:.3g} m thick and {length:.3g} m long on average"
        rows.append((f"Lenses of {name}", size.format(**lens, host=study.lenses and study.lenses.host)))
    errors = (("model_factor", 1, "times the solver's"), ("model_error", 0, "added to the solver's"))
    for key, plain, words in errors:
        if (value := getattr(study.analysis, key, plain)) != plain:
            rows.append((key, f"{_value(value, '')}; {words}"))
    return rows


def soil_rows(soil: Soil, field: FieldFacts | None) -> Rows:
    rows = [("unit_weight", _value(soil.unit_weight, " kN/m3")), *soil.strength.rows(_value)]
    rows += soil.anisotropy.rows("anisotropy", _value) if soil.anisotropy else []
    rows += [("bottom", in_words(soil.bottom))] if soil.bottom is not None else []
    rows += [("seam", f"{soil.thickness:g} m thick")] if soil.seam else []
    rows += [] if soil.ru is None else [("ru", _value(soil.ru, ""))]
    rows += [(key, _value(value, " m/s")) for key in HYDRAULIC if (value := soil.value(key)) is not None]
    rows += [("saturated_unit_weight", f"{own:g} kN/m3")] if (own := soil.saturated_unit_weight) else []
    rows += [("retention", soil.retention.model)] if soil.retention else []
    given = soil.model_dump(exclude_unset=True)
    for key, value in soil.water_amounts().items():
        top, _, inner = key.partition(".")
        if top in given and (not inner or inner in given[top]):
            rows.append((key, _value(value, _UNITS.get(inner or key, ""))))
    rows += [("suction_angle", "from the saturation")] * (soil.suction_angle == "saturation")
    rows += [("suction_limit", f"{soil.suction_limit:g} kPa")] if soil.suction_limit else []
    kind = "values" if soil.cross_correlation_of == "values" else "underlying normals"
    for first, second, coefficient in soil.cross_correlation:
        rows.append(("cross_correlation", f"{coefficient:g} between the {kind} of {first} and {second}"))
    if field:
        rows += _field_rows(field)
    elif soil.random:
        rows.append(("correlation", "none given: each random property has one value in the whole soil"))
    return rows


def _field_rows(field: FieldFacts) -> list[tuple[str, str]]:
    lengths = "{horizontal:.4g} m horizontal, {vertical:.4g} m vertical"
    if field.distance.axial not in (None, field.distance.horizontal):
        lengths = "{horizontal:.4g} m lateral, {vertical:.4g} m vertical, {axial:.4g} m axial"
    way = "over the straight distance" if field.model == "markov" else "along each axis"
    rows = [
        ("correlation", f"{field.formula} {way}, of the underlying normal field"),
        ("  distance l", lengths.format(**dict(field.distance))),
        ("  scale of fluctuation", lengths.format(**dict(field.scale_of_fluctuation))),
    ]
    rows += [("  dip", f"{field.dip:g} degrees, down towards +x")] if field.dip else []
    grid = " x ".join(map(str, field.grid))
    rows.append((_METHODS[field.method], f"{field.terms:,} terms from a grid of {grid}"))
    if field.variance_error:
        rows.append(("  variance error", f"{field.variance_error:.2%}, then restored at each element"))
    rows += [("  local average", "of the underlying normal field, over each element")] * field.local_average
    if field.readings:
        averaged = f", averaged into {field.data:,}" if field.data < field.readings else ""
        rows.append(("conditioned on", f"{field.readings:,} readings{averaged}"))
    return rows


def model_rows(plan: Plan) -> Rows:
    rows = [("Model", "Solver", "Flow rule", "Element size (m)", "Order", "Elements", "Nodes", "GB a worker")]
    for name, model in plan.models.items():
        size = " x ".join(f"{side:.3g}" for side in model.element_size)
        counts = f"{model.elements:,}", f"{model.nodes:,}"
        rows.append(
            (
                name,
                model.solver,
                model.flow or "-",
                size,
                str(model.order),
                *counts,
                f"{model.memory / 1e9:.1f}",
            )
        )
    return rows


def _files(plan: Plan) -> list[str]:
    return [
        f"{name} is {model.file}: "
        + ", ".join(map(" is ".join, zip(model.axes or (), ["across", "up", "along"], strict=False)))
        for name, model in plan.models.items()
        if model.file
    ]


def _analysis(plan: Plan) -> list[str]:
    analysis = plan.study.analysis
    if not analysis:
        return ["The study is valid for `slopewrap solve`. `slopewrap run` needs an [analysis] table."]
    response = RESPONSES[analysis.response]
    lines = [
        f"A run estimates P({response} < {analysis.threshold:g}) by {analysis.method}, "
        f"with {plan.variables:,} random variables and up to {plan.workers} workers."
    ]
    method = analysis.kind
    about = "" if method.is_count_known else "about "
    for stage in (stage for stage in plan.stages if stage.name != "runout"):
        timed = f", {duration(stage.seconds_each)} each" if stage.seconds_each else ""
        lines.append(f"  {stage.name}: {about}{stage.evaluations:,} analyses of {stage.model}{timed}")
    lines += [f"  {note}" for note in method.plan_notes()]
    if plan.seconds:
        lines.append(f"  These analyses should take about {duration(plan.seconds)}, after the set-up.")
    words = {"cov": "Pf has a c.o.v. of {:g}", "hours": "{:g} hours are used"}
    if goals := [text.format(goal) for key, text in words.items() if (goal := getattr(analysis, key))]:
        lines.append(f"  The counts are changed until {' or '.join(goals)}.")
    lines += [
        "Run-out then takes up to {evaluations:,} analyses on {cell_size:.3g} m cells, with the crest at "
        "x = {crest:.10g} and the toe at x = {toe:.10g}.".format(**dict(stage))
        for stage in plan.stages
        if stage.name == "runout"
    ]
    return [*lines, "The study is valid."]
