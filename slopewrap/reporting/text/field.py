"""What `field` prints."""

from slopewrap.reporting.text.layout import Data, number, paragraphs, table

_NOTES = [
    "Means and spreads are averages over the soil. With local averaging or site data, the requested",
    "ones are those that follow from them. Correlations are those of the underlying normal fields.",
]


def field_text(result: Data) -> str:
    """Compare the statistics that the realisations achieve with those that the study requests."""
    blocks = [["{samples:,} realisations on the {elements:,} elements of model {model}.".format(**result)]]
    if result["statistics"]:
        header = ["Soil", "Property", "Statistic", "Requested", "Achieved", "Error", ""]
        blocks.append(table([header, *map(_statistic_row, result["statistics"])], left=3))
        blocks.append(_NOTES)
    if result["strata"]:
        header = ["Share of the volume", "At the mean", "Achieved", "Its spread"]
        blocks.append(table([header, *map(_share_row, result["strata"])]))
    return paragraphs(*blocks, [f"The picture is {result['picture']}"])


def _statistic_row(statistic: Data) -> list[str]:
    return [
        statistic["soil"],
        statistic["property"],
        statistic["statistic"],
        number(statistic["requested"], ".4g"),
        number(statistic["achieved"], ".4g"),
        number(statistic["standard_error"], ".2g"),
        "" if statistic["agrees"] else "differs",
    ]


def _share_row(share: Data) -> list[str]:
    return [share["soil"], f"{share['requested']:.1%}", f"{share['achieved']:.1%}", f"{share['std']:.1%}"]
