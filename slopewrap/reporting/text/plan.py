"""What `check` prints."""

from slopewrap.core.tables.distribution import Distribution, SoilDistribution
from slopewrap.ground.marginals import Marginal
from slopewrap.model.results import FieldFacts, Plan
from slopewrap.reliability.samples import HYDRAULIC
from slopewrap.reporting.text.layout import Rows, indented, paragraphs, table
from slopewrap.reporting.text.progress import duration
from slopewrap.reporting.text.results import RESPONSES
from slopewrap.study.analysis import Analysis
from slopewrap.study.soil import Soil
from slopewrap.study.terrain import in_words

_FIELD_METHODS = {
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
    """Write the study as it was understood: its soils, loads and models, and the work of a run."""
    soils = [[f"Soil {name}", *indented(table(rows, left=2))] for name, rows in soil_tables(plan).items()]
    return paragraphs(
        [plan.title, shape(plan)] if plan.title else [shape(plan)],
        *soils,
        table(load_rows(plan), left=2),
        table(model_rows(plan), left=4) + _model_file_lines(plan),
        _analysis_lines(plan),
    )


def shape(plan: Plan) -> str:
    """Say whether the slope is a terrain, in 3D or in plane strain, and how its ends are held."""
    if terrain := plan.study.terrain:
        supports = f"{terrain.sides} sides and a base {in_words(terrain.base)}"
        text = f"3D terrain from {terrain.surface}, with {supports}."
        if any(model.is_start for model in plan.models.values()):
            text += " A run first refines its mesh."
        return text
    slope = plan.study.slope
    if slope and slope.length:
        text = f"3D, {slope.length:g} m long with {slope.ends} ends."
        if plan.window:
            text += f" A window of {plan.window:g} m is meshed, and stands for all of it."
        return text
    return "3D." if plan.dimension == 3 else "Plane strain."


def _describe(value: float | Distribution, unit: str) -> str:
    """Put a fixed or a random input into words. `unit` starts with its own space."""
    if not isinstance(value, Distribution):
        return f"{value:g}{unit}"
    bounds = ""
    if value.min is not None:
        bounds += f", from {value.min:g}"
    if value.max is not None:
        bounds += f", up to {value.max:g}"
    if value.mean is None:
        return f"{value.distribution}{bounds}{unit}"
    trend = value if isinstance(value, SoilDistribution) and value.trends else None
    mean = f"{value.mean:g}{_depth_term(trend.gradient if trend else 0)}{unit}"
    if value.cov is None:
        spread = f"standard deviation {value.std or 0:g}{_depth_term(trend.std_gradient if trend else 0)}"
    else:
        spread = f"c.o.v. {value.cov:g}"
    text = f"{value.distribution}, mean {mean}, {spread}{bounds}"
    if value.distribution == "truncated_normal":
        text += "; these are before truncation"
        if value.deviation and not trend:
            text += ", and {:.4g} and {:.4g} after".format(*Marginal("", value).moments())
    if mean_cov := getattr(value, "mean_cov", 0):
        text += f"; the mean has a c.o.v. of {mean_cov:g}"
    if trend:
        named_datums: dict[object, str] = {None: "the ground, without any fill", "surface": "the ground"}
        datum = named_datums.get(trend.datum) or f"y = {trend.datum:.10g}"
        text += f"; d is the depth below {datum}"
    return text


def _depth_term(gradient: float) -> str:
    if not gradient:
        return ""
    sign = "-" if gradient < 0 else "+"
    return f" {sign} {abs(gradient):g} d"


def load_rows(plan: Plan) -> Rows:
    """Tabulate the inputs that belong to no one soil: water, loads, history, strata and model error."""
    study = plan.study
    rows = [row for action in study.action_tables.values() for row in action.rows(_describe)]
    if study.history:
        rows += study.history.rows(_describe)
    for boundary in study.boundaries:
        correlation = boundary.correlation.model_dump(exclude_none=True, exclude={"dip"})
        spread = f"std {boundary.std:g} m, {len(boundary.picks)} picks"
        rows.append((f"Boundary of {boundary.above} on {boundary.below}", spread))
        rows.append(("  correlation", ", ".join(f"{key} {value}" for key, value in correlation.items())))
    if plan.lenses:
        host = study.lenses.host if study.lenses else None
        size = "{share:.1%} of {host}, {thickness:.3g} m thick and {length:.3g} m long on average"
        for name, lens in plan.lenses["soils"].items():
            rows.append((f"Lenses of {name}", size.format(**lens, host=host)))
    model_errors = (("model_factor", 1, "times the solver's"), ("model_error", 0, "added to the solver's"))
    for key, default, meaning in model_errors:
        value = getattr(study.analysis, key, default)
        if value != default:
            rows.append((key, f"{_describe(value, '')}; {meaning}"))
    return rows


def soil_tables(plan: Plan) -> dict[str, Rows]:
    """Tabulate each soil's properties and their correlation, under the soil's name."""
    return {name: _soil_rows(soil, plan.fields.get(name)) for name, soil in plan.study.soils.items()}


def _soil_rows(soil: Soil, field: FieldFacts | None) -> Rows:
    rows = [("unit_weight", _describe(soil.unit_weight, " kN/m3")), *soil.strength.rows(_describe)]
    if soil.anisotropy:
        rows += soil.anisotropy.rows("anisotropy", _describe)
    if soil.bottom is not None:
        rows.append(("bottom", in_words(soil.bottom)))
    if soil.seam:
        rows.append(("seam", f"{soil.thickness:g} m thick"))
    rows += _soil_water_rows(soil)
    correlated = "values" if soil.cross_correlation_of == "values" else "underlying normals"
    for first, second, coefficient in soil.cross_correlation:
        rows.append(
            ("cross_correlation", f"{coefficient:g} between the {correlated} of {first} and {second}")
        )
    if field:
        rows += _field_rows(field)
    elif soil.random:
        rows.append(("correlation", "none given: each random property has one value in the whole soil"))
    return rows


def _soil_water_rows(soil: Soil) -> list[tuple[str, str]]:
    rows = []
    if soil.ru is not None:
        rows.append(("ru", _describe(soil.ru, "")))
    for key in HYDRAULIC:
        permeability = soil.value(key)
        if permeability is not None:
            rows.append((key, _describe(permeability, " m/s")))
    if soil.saturated_unit_weight:
        rows.append(("saturated_unit_weight", f"{soil.saturated_unit_weight:g} kN/m3"))
    if soil.retention:
        rows.append(("retention", soil.retention.model))
    in_study = soil.model_dump(exclude_unset=True)  # defaults are not listed
    for key, value in soil.water_amounts().items():
        outer, _, inner = key.partition(".")
        if outer in in_study and (not inner or inner in in_study[outer]):
            rows.append((key, _describe(value, _UNITS.get(inner or key, ""))))
    if soil.suction_angle == "saturation":
        rows.append(("suction_angle", "from the saturation"))
    if soil.suction_limit:
        rows.append(("suction_limit", f"{soil.suction_limit:g} kPa"))
    return rows


def _field_rows(field: FieldFacts) -> list[tuple[str, str]]:
    lengths = "{horizontal:.4g} m horizontal, {vertical:.4g} m vertical"
    if field.distance.axial not in (None, field.distance.horizontal):
        lengths = "{horizontal:.4g} m lateral, {vertical:.4g} m vertical, {axial:.4g} m axial"
    direction = "over the straight distance" if field.model == "markov" else "along each axis"
    rows = [
        ("correlation", f"{field.formula} {direction}, of the underlying normal field"),
        ("  distance l", lengths.format(**dict(field.distance))),
        ("  scale of fluctuation", lengths.format(**dict(field.scale_of_fluctuation))),
    ]
    if field.dip:
        rows.append(("  dip", f"{field.dip:g} degrees, down towards +x"))
    grid = " x ".join(map(str, field.grid))
    rows.append((_FIELD_METHODS[field.method], f"{field.terms:,} terms from a grid of {grid}"))
    if field.variance_error:
        rows.append(("  variance error", f"{field.variance_error:.2%}, then restored at each element"))
    if field.local_average:
        rows.append(("  local average", "of the underlying normal field, over each element"))
    if field.readings:
        averaged = f", averaged into {field.data:,}" if field.data < field.readings else ""
        rows.append(("conditioned on", f"{field.readings:,} readings{averaged}"))
    return rows


def model_rows(plan: Plan) -> Rows:
    """Tabulate each model's solver and mesh, and the memory that a worker needs for it."""
    rows = [("Model", "Solver", "Flow rule", "Element size (m)", "Order", "Elements", "Nodes", "GB a worker")]
    for name, model in plan.models.items():
        row = (
            name,
            model.solver,
            model.flow or "-",
            " x ".join(f"{side:.3g}" for side in model.element_size),
            str(model.order),
            f"{model.elements:,}",
            f"{model.nodes:,}",
            f"{model.memory / 1e9:.1f}",
        )
        rows.append(row)
    return rows


def _model_file_lines(plan: Plan) -> list[str]:
    lines = []
    for name, model in plan.models.items():
        if model.file:
            directions = zip(model.axes or (), ["across", "up", "along"], strict=False)
            axes = ", ".join(f"{axis} is {direction}" for axis, direction in directions)
            lines.append(f"{name} is {model.file}: {axes}")
    return lines


def _analysis_lines(plan: Plan) -> list[str]:
    analysis = plan.study.analysis
    if not analysis:
        return ["The study is valid for `slopewrap solve`. `slopewrap run` needs an [analysis] table."]
    response = RESPONSES[analysis.response]
    lines = [
        f"A run estimates P({response} < {analysis.threshold:g}) by {analysis.method}, "
        f"with {plan.variables:,} random variables and up to {plan.workers} workers.",
        *indented(_effort_lines(plan, analysis)),
    ]
    for stage in plan.stages:
        if stage.name == "runout":
            lines.append(
                "Run-out then takes up to {evaluations:,} analyses on {cell_size:.3g} m cells, with the "
                "crest at x = {crest:.10g} and the toe at x = {toe:.10g}.".format(**dict(stage))
            )
    return [*lines, "The study is valid."]


def _effort_lines(plan: Plan, analysis: Analysis) -> list[str]:
    """Say how many analyses each stage of the method needs, and how long they will take."""
    method = analysis.kind
    about = "" if method.is_count_known else "about "
    lines = []
    for stage in plan.stages:
        if stage.name != "runout":
            time_each = f", {duration(stage.seconds_each)} each" if stage.seconds_each else ""
            lines.append(f"{stage.name}: {about}{stage.evaluations:,} analyses of {stage.model}{time_each}")
    lines += method.plan_notes()
    if plan.seconds:
        lines.append(f"These analyses should take about {duration(plan.seconds)}, after the set-up.")
    goals = []
    if analysis.cov:
        goals.append(f"Pf has a c.o.v. of {analysis.cov:g}")
    if analysis.hours:
        goals.append(f"{analysis.hours:g} hours are used")
    if goals:
        lines.append(f"The counts are changed until {' or '.join(goals)}.")
    return lines
