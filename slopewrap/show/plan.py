"""What `check` prints."""

from slopewrap.show.text import RESPONSES, Data, Rows, paragraphs, table

_UNITS = {"cohesion": " kPa", "friction_angle": " degrees", "tan_friction_angle": "", "unit_weight": " kN/m3"}
_UNITS |= {"ru": "", "dilation_angle": " degrees", "tensile_strength": " kPa"}


def plan_text(plan: Data) -> str:
    soils = [
        [f"Soil {name}", *(f"  {line}" for line in table(soil_rows(soil, plan["fields"].get(name)), left=2))]
        for name, soil in plan["soils"].items()
    ]
    return paragraphs(
        [plan["title"], shape(plan)] if plan["title"] else [shape(plan)],
        *soils,
        table(load_rows(plan), left=2),
        table(model_rows(plan), left=4) + _files(plan),
        _analysis(plan),
    )


def shape(plan: Data) -> str:
    if (slope := plan["slope"]) and slope["length"]:
        return f"3D, {slope['length']:g} m long with {slope['ends']} ends."
    return "3D." if plan["dimension"] == 3 else "Plane strain."


def _value(value: Data | float, unit: str) -> str:
    if isinstance(value, float | int):
        return f"{value:g}{unit}"
    spread = f"c.o.v. {value['cov']:g}" if "cov" in value else f"standard deviation {value['std']:g}"
    return f"{value['distribution']}, mean {value['mean']:g}{unit}, {spread}"


def load_rows(plan: Data) -> Rows:
    rows = []
    if water := plan["water"]:
        levels = [y for _, y in water["table"]]
        rows.append(
            ("Water table", f"y = {min(levels):.10g} to {max(levels):.10g}, {water['unit_weight']:g} kN/m3")
        )
        rows += [("  rise", _value(water["rise"], " m"))] if water["rise"] else []
    if seismic := plan["loads"].get("seismic"):
        rows.append(("Seismic load", f"{_value(seismic['coefficient'], ' g')}, along {seismic['direction']}"))
    for load in plan["loads"]["surcharge"]:
        place = " and ".join(
            "{} = {:.10g} to {:.10g}".format(axis, *load[axis]) for axis in "xz" if axis in load
        )
        rows.append(("Surcharge", f"{_value(load['pressure'], ' kPa')}, on {place}"))
    return rows


def soil_rows(soil: Data, field: Data | None) -> Rows:
    rows = [(key, _value(value, _UNITS[key])) for key, value in soil.items() if key in _UNITS]
    for first, second, coefficient in soil.get("cross_correlation", []):
        rows.append(
            ("cross_correlation", f"{coefficient:g} between the underlying normals of {first} and {second}")
        )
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
    return rows


def model_rows(plan: Data) -> Rows:
    rows = [("Model", "Solver", "Flow rule", "Element size (m)", "Order", "Elements", "Nodes", "GB a worker")]
    for name, model in plan["models"].items():
        size = " x ".join(f"{side:.3g}" for side in model["element_size"])
        counts = f"{model['elements']:,}", f"{model['nodes']:,}"
        rows.append(
            (
                name,
                model["solver"],
                model["flow"] or "-",
                size,
                str(model["order"]),
                *counts,
                f"{model['memory'] / 1e9:.1f}",
            )
        )
    return rows


def _files(plan: Data) -> list[str]:
    return [
        f"{name} is {model['file']}: "
        + ", ".join(map(" is ".join, zip(model["axes"], ["across", "up", "along"], strict=False)))
        for name, model in plan["models"].items()
        if model["file"]
    ]


def _analysis(plan: Data) -> list[str]:
    analysis = plan["analysis"]
    if not analysis:
        return ["The study is valid for `slopewrap solve`. `slopewrap run` needs an [analysis] table."]
    response = RESPONSES[analysis["response"]]
    lines = [
        f"A run estimates P({response} < {analysis['threshold']:g}) by {analysis['method']}, "
        f"with {plan['variables']:,} random variables and up to {plan['workers']} workers."
    ]
    open_ended = analysis["method"] != "monte_carlo" and not analysis["levels"]
    about = "about " if open_ended else ""
    lines += [f"  {s['name']}: {about}{s['evaluations']:,} analyses of {s['model']}" for s in plan["stages"]]
    if open_ended:
        lines.append(f"  Levels are added until the threshold is passed, up to {analysis['max_levels']}.")
    return [*lines, "The study is valid."]
