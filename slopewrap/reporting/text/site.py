"""What `inspect` prints of a site file, and what `fit` prints."""

from slopewrap.reporting.text.layout import Data, indented, number, paragraphs, table

_MOST_SOUNDINGS = 30
_ASSUMED_RATIO = 10  # of the horizontal scale to the vertical, where the data cannot tell it


def site_text(contents: Data) -> str:
    """Describe a site file: its format, and each sounding's place, columns and layers."""
    soundings = contents["soundings"]
    rows = [
        ("Format", contents["format"]),
        ("Soundings", f"{len(soundings):,}"),
        ("Readings", f"{contents['readings']:,}"),
    ]
    blocks = [_sounding_lines(sounding) for sounding in soundings[:_MOST_SOUNDINGS]]
    if len(soundings) > _MOST_SOUNDINGS:
        blocks.append([f"and {len(soundings) - _MOST_SOUNDINGS:,} more; --json lists them all"])
    return paragraphs(table(rows, left=2), *blocks)


def _sounding_lines(sounding: Data) -> list[str]:
    place = sounding["place"]
    level = sounding["level"]
    depths = sounding["depth"]
    facts = [
        ("Place", "easting {:.10g}, northing {:.10g}".format(*place) if place else "not given"),
        ("Ground level", "not given" if level is None else f"{level:g} m"),
        ("Depth", "{:g} to {:g} m".format(*depths) if depths else "not given"),
        ("Readings", f"{sounding['readings']:,}"),
    ]
    columns = [
        (name, column["unit"], *(f"{end:.10g}" for end in column["range"]), f"{column['voids']:,}")
        for name, column in sounding["columns"].items()
    ]
    layers = [
        (f"{layer['top']:g} to {layer['bottom']:g} m", layer["description"]) for layer in sounding["layers"]
    ]
    lines = table(facts, left=2)
    if columns:
        lines += table([("Column", "unit", "least", "most", "voids"), *columns], left=2)
    if layers:
        lines += table([("Layer", ""), *layers], left=2)
    return [sounding["name"], *indented(lines)]


def fit_text(fit: Data) -> str:
    """Tabulate the fitted statistics with their 95% intervals, and give the lines to paste into a study."""
    unit = fit["unit"] or "1"
    figures = {f"Mean at the surface, {unit}": fit["mean"], f"Gradient, {unit}/m": fit["gradient"]}
    if "std" in fit:
        figures[f"Standard deviation, {unit}"] = fit["std"]
    figures |= {
        "C.o.v. of the soil": fit["cov"],
        "C.o.v. of measurement error": fit["error"],
        "Vertical scale of fluctuation, m": fit["scale_of_fluctuation"]["vertical"],
        "Horizontal scale of fluctuation, m": fit["scale_of_fluctuation"]["horizontal"],
    }
    rows = [("", "estimate", "95% interval")]
    for name, figure in figures.items():
        rows.append((name, number(figure["estimate"]), _interval(*figure["interval"])))
    rows.append(("C.o.v. of the fitted mean", number(fit["mean_cov"]), ""))
    top, bottom = fit["depth"]
    soundings = "soundings" if fit["soundings"] > 1 else "sounding"
    title = (
        f"{fit['column']}: {fit['readings']:,} readings from {top:g} to {bottom:g} m "
        f"in {fit['soundings']} {soundings}; {fit['distribution']}, {fit['model']}"
    )
    return paragraphs([title], table(rows), fit["toml"].splitlines())


def _interval(low: float, high: float | None) -> str:
    if high is None:
        return f"above {number(low)}" if low else "cannot be told"
    return f"{number(low)} to {number(high)}"


def study_lines(fit: Data, values: Data) -> str:
    """Write a fit as TOML that is valid in a soil's table. What belongs elsewhere is a comment.

    `values` holds the numbers to paste: the mean, gradient, spread, vertical scale and measurement error.
    """
    spread = "std" if "std" in fit else "cov"
    statistics = ", ".join(f"{key} = {_rounded(values[key])}" for key in ("mean", "gradient", spread))
    statistics += f", mean_cov = {_rounded(fit['mean_cov'], 2)}"
    name = fit["property"] or f"# {fit['column']} is no soil property; as one, it would be"
    lines = [
        "# In the soil's table:",
        f'{name} = {{ distribution = "{fit["distribution"]}", {statistics} }}',
        "# Depth is from the ground that the soundings were made from. If the model's ground has been",
        "# cut or filled since, or they were made through fill, add that level as datum = ...",
        *_correlation_lines(fit, values["vertical"]),
    ]
    if fit["error"]["estimate"] is not None:
        lines.append("# Under [[site.data]], to condition on these readings:")
        lines.append(f"# error = {values['error']:.3f}")
    return "\n".join(lines) + "\n"


def _correlation_lines(fit: Data, vertical: float) -> list[str]:
    """Write the `correlation` key, after a comment on each scale that the data cannot tell."""
    vertical_fit = fit["scale_of_fluctuation"]["vertical"]
    horizontal_fit = fit["scale_of_fluctuation"]["horizontal"]
    lines = []
    if vertical_fit["estimate"] is None:
        top, bottom = fit["depth"]
        vertical = vertical_fit["interval"][1] or bottom - top
        lines.append("# The vertical scale is ASSUMED: the longest that these readings allow.")
    horizontal = horizontal_fit["estimate"]
    if horizontal is None:
        low, high = horizontal_fit["interval"]
        horizontal = min(max(_ASSUMED_RATIO * vertical, low), high or float("inf"))
        caveat = ", or as near as the data allow" if horizontal != _ASSUMED_RATIO * vertical else ""
        lines.append(
            f"# The horizontal scale is ASSUMED: {_ASSUMED_RATIO} times the vertical{caveat}. Try others."
        )
    scales = f"{{ horizontal = {_rounded(horizontal, 3)}, vertical = {_rounded(vertical, 3)} }}"
    return [*lines, f'correlation = {{ model = "{fit["model"]}", scale_of_fluctuation = {scales} }}']


def _rounded(value: float, digits: int = 4) -> str:
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:g}"
