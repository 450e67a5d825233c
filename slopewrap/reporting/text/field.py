"""What `field` prints."""

from slopewrap.reporting.text.layout import Data, number, paragraphs, table


def field_text(found: Data) -> str:
    rows = [
        (
            *(row[key] for key in ("soil", "property", "statistic")),
            *(number(row[key], ".4g") for key in ("requested", "achieved")),
            number(row["standard_error"], ".2g"),
            "" if row["agrees"] else "differs",
        )
        for row in found["statistics"]
    ]
    shares = [
        (row["soil"], *(f"{row[k]:.1%}" for k in ("requested", "achieved", "std"))) for row in found["strata"]
    ]
    notes = [
        "Means and spreads are averages over the soil. With local averaging or site data, the requested",
        "ones are those that follow from them. Correlations are those of the underlying normal fields.",
    ]
    return paragraphs(
        ["{samples:,} realisations on the {elements:,} elements of model {model}.".format(**found)],
        table([("Soil", "Property", "Statistic", "Requested", "Achieved", "Error", ""), *rows], 3)
        if rows
        else [],
        notes if rows else [],
        table([("Share of the volume", "At the mean", "Achieved", "Its spread"), *shares]) if shares else [],
        [f"The picture is {found['picture']}"],
    )
