"""Every method, under its name in a study. A new one needs its own module and a line here."""

from slopewrap.reliability.methods import arfem, first_order, importance, line_sampling, monte_carlo, subset
from slopewrap.reliability.methods.mechanisms.method import MechanismMethod
from slopewrap.reliability.methods.method import Method

METHODS: dict[str, type[Method]] = {
    "mechanisms": MechanismMethod,
    "monte_carlo": monte_carlo.MonteCarlo,
    "latin_hypercube": monte_carlo.LatinHypercube,
    "importance": importance.Importance,
    "line_sampling": line_sampling.LineSampling,
    "subset": subset.Subset,
    "arfem": arfem.Arfem,
    "fosm": first_order.Fosm,
    "form": first_order.Form,
}
