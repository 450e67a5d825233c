"""What `inspect` prints of a site file, and what `fit` prints."""

from slopewrap.reporting.text.layout import Data, number, paragraphs, table

_MOST = 30
_ASSUMED_RATIO = 10  # of the horizontal scale to the vertical, where the data cannot tell it


def site_text(found: Data) -> str:
    soundings = found["soundings"]
    rows = [
        ("Format", found["format"]),
        ("Soundings", f"{len(soundings):,}"),
        ("Readings", f"{found['readings']:,}"),
    ]
    more = [f"and {len(soundings) - _MOST:,} more; --json lists them all"] if len(soundings) > _MOST else []
    return paragraphs(table(rows, left=2), *map(_sounding, soundings[:_MOST]), more)


def _sounding(own: Data) -> list[str]:
    facts = [
        ("Place", "easting {:.10g}, northing {:.10g}".format(*own["place"]) if own["place"] else "not given"),
        ("Ground level", "not given" if own["level"] is None else f"{own['level']:g} m"),
        ("Depth", "{:g} to {:g} m".format(*own["depth"]) if own["depth"] else "not given"),
        ("Readings", f"{own['readings']:,}"),
    ]
    columns = [
        (name, column["unit"], *(f"{end:.10g}" for end in column["range"]), f"{column['voids']:,}")
        for name, column in own["columns"].items()
    ]
    layers = [(f"{layer['top']:g} to {layer['bottom']:g} m", layer["description"]) for layer in own["layers"]]
    lines = table(facts, left=2)
    lines += table([("Column", "unit", "least", "most", "voids"), *columns], left=2) if columns else []
    lines += table([("Layer", ""), *layers], left=2) if layers else []
    return [own["name"], *(f"  {line}" for line in lines)]


def fit_text(found: Data) -> str:
    unit = found["unit"] or "1"
    scales = found["scale_of_fluctuation"]
    figures = {
        f"Mean at the surface, {unit}": found["mean"],
        f"Gradient, {unit}/m": found["gradient"],
        **({f"Standard deviation, {unit}": found["std"]} if "std" in found else {}),
        "C.o.v. of the soil": found["cov"],
        "C.o.v. of measurement error": found["error"],
        "Vertical scale of fluctuation, m": scales["vertical"],
        "Horizontal scale of fluctuation, m": scales["horizontal"],
    }
    rows = [(name, number(own["estimate"]), _interval(*own["interval"])) for name, own in figures.items()]
    rows.append(("C.o.v. of the fitted mean", number(found["mean_cov"]), ""))
    top, bottom = found["depth"]
    title = (
        f"{found['column']}: {found['readings']:,} readings from {top:g} to {bottom:g} m "
        f"in {found['soundings']} sounding{'s' * (found['soundings'] > 1)}; "
        f"{found['distribution']}, {found['model']}"
    )
    return paragraphs([title], table([("", "estimate", "95% interval"), *rows]), found["toml"].splitlines())


def _interval(low: float, high: float | None) -> str:
    if high is None:
        return f"above {number(low)}" if low else "cannot be told"
    return f"{number(low)} to {number(high)}"


def study_lines(found: Data, values: Data) -> str:
    """TOML that is valid in a soil's table. What belongs elsewhere is a comment."""
    spread = "std" if "std" in found else "cov"
    keys = ", ".join(f"{key} = {_rounded(values[key])}" for key in ("mean", "gradient", spread))
    keys += f", mean_cov = {_rounded(found['mean_cov'], 2)}"
    name = found["property"] or f"# {found['column']} is no soil property; as one, it would be"
    lines = ["# In the soil's table:", f'{name} = {{ distribution = "{found["distribution"]}", {keys} }}']
    lines.append(
        "# Depth is from the ground that the soundings were made from. If the model's ground has been"
    )
    lines.append("# cut or filled since, or they were made through fill, add that level as datum = ...")
    down, across = (found["scale_of_fluctuation"][way] for way in ("vertical", "horizontal"))
    vertical = values["vertical"]
    horizontal = across["estimate"]
    if down["estimate"] is None:
        vertical = down["interval"][1] or found["depth"][1] - found["depth"][0]
        lines.append("# The vertical scale is ASSUMED: the longest that these readings allow.")
    if horizontal is None:
        low, high = across["interval"]
        horizontal = min(max(_ASSUMED_RATIO * vertical, low), high or float("inf"))
        within = ", or as near as the data allow" if horizontal != _ASSUMED_RATIO * vertical else ""
        lines.append(
            f"# The horizontal scale is ASSUMED: {_ASSUMED_RATIO} times the vertical{within}. Try others."
        )
    scales = f"{{ horizontal = {_rounded(horizontal, 3)}, vertical = {_rounded(vertical, 3)} }}"
    lines.append(f'correlation = {{ model = "{found["model"]}", scale_of_fluctuation = {scales} }}')
    if found["error"]["estimate"] is not None:
        lines += [
            "# Under [[site.data]], to condition on these readings:",
            f"# error = {values['error']:.3f}",
        ]
    return "\n".join(lines) + "\n"


def _rounded(value: float, digits: int = 4) -> str:
    return f"{float(f'{value:.{digits}g}'):g}"
