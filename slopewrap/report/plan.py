"""What `check` prints."""

from slopewrap.report.text import Data, paragraphs, table

_UNITS = {"cohesion": " kPa", "friction_angle": " degrees", "tan_friction_angle": "", "unit_weight": " kN/m3"}


def plan_text(plan: Data) -> str:
    slope = plan["slope"]
    shape = (
        f"3D, {slope['length']:g} m long with {slope['ends']} ends."
        if slope and slope["length"]
        else "3D."
        if plan["dimension"] == 3
        else "Plane strain."
    )
    soils = [_soil(name, soil, plan["fields"].get(name)) for name, soil in plan["soils"].items()]
    return paragraphs(
        [plan["title"], shape] if plan["title"] else [shape], *soils, _models(plan), _analysis(plan)
    )


def _soil(name: str, soil: Data, field: Data | None) -> list[str]:
    rows = []
    for key, value in soil.items():
        if isinstance(value, dict):
            spread = f"c.o.v. {value['cov']:g}" if "cov" in value else f"standard deviation {value['std']:g}"
            rows.append((key, f"{value['distribution']}, mean {value['mean']:g}{_UNITS[key]}, {spread}"))
        else:
            rows.append((key, f"{value:g}{_UNITS[key]}"))
    if field:
        lengths = "{horizontal:.4g} m horizontal, {vertical:.4g} m vertical"
        grid = " x ".join(map(str, field["grid"]))
        rows += [
            ("correlation", f"{field['formula']} along each axis, of the underlying normal field"),
            ("  distance l", lengths.format(**field["distance"])),
            ("  scale of fluctuation", lengths.format(**field["scale_of_fluctuation"])),
            ("EOLE", f"{field['terms']:,} terms from a grid of {grid}"),
            ("  variance error", f"{field['variance_error']:.2%}, then restored at each element"),
        ]
    elif any(isinstance(value, dict) for value in soil.values()):
        rows.append(("correlation", "none given: each random property has one value in the whole soil"))
    return [f"Soil {name}", *(f"  {line}" for line in table(rows, left=2))]


def _models(plan: Data) -> list[str]:
    rows = [("Model", "Solver", "Element size (m)", "Order", "Elements", "Nodes", "GB a worker")]
    for name, model in plan["models"].items():
        size = " x ".join(f"{side:.3g}" for side in model["element_size"])
        counts = f"{model['elements']:,}", f"{model['nodes']:,}"
        rows.append(
            (name, model["solver"], size, str(model["order"]), *counts, f"{model['memory'] / 1e9:.1f}")
        )
    files = [
        f"{name} is {model['file']}: "
        + ", ".join(map(" is ".join, zip(model["axes"], ["across", "up", "along"], strict=False)))
        for name, model in plan["models"].items()
        if model["file"]
    ]
    return table(rows, left=3) + files


def _analysis(plan: Data) -> list[str]:
    analysis = plan["analysis"]
    if not analysis:
        return ["The study is valid for `slopewrap solve`. `slopewrap run` needs an [analysis] table."]
    lines = [
        f"A run estimates P(FS < {analysis['threshold']:g}) by {analysis['method']}, "
        f"with {plan['variables']:,} random variables and up to {plan['workers']} workers."
    ]
    open_ended = analysis["method"] != "monte_carlo" and not analysis["levels"]
    about = "about " if open_ended else ""
    lines += [f"  {s['name']}: {about}{s['evaluations']:,} analyses of {s['model']}" for s in plan["stages"]]
    if open_ended:
        lines.append(f"  Levels are added until the threshold is passed, up to {analysis['max_levels']}.")
    return [*lines, "The study is valid."]
