"""Pieces of BEAST XML."""

import numpy as np


def numbers(values):
    return " ".join("NA" if np.isnan(value) else f"{value:.17g}" for value in np.ravel(values))


def tag(element, /, *children, **attributes):
    """Attributes that are None are left out."""
    listed = "".join(
        f' {name}="{_text(value)}"' for name, value in attributes.items() if value is not None
    )
    return f"<{element}{listed}>{''.join(children)}</{element}>\n"


def _text(value):
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else numbers(value)


def parameter(name, value, **bounds):
    return tag("parameter", id=name, value=value, **bounds)


def ref(name, element="parameter"):
    return tag(element, idref=name)


def operator(element, name, weight=1, **attributes):
    return tag(element, ref(name), weight=weight, **attributes)


def scale(name, factor=0.4, **attributes):
    return operator("scaleOperator", name, scaleFactor=factor, **attributes)


def walk(name, window=1.0, boundary=None, mask=None, weight=1):
    chosen = "" if mask is None else tag("updateIndex", parameter(None, 1.0 * mask))
    settings = {"weight": weight, "windowSize": window, "boundaryCondition": boundary}
    return tag("randomWalkOperator", ref(name), chosen, **settings)


def up_down(up, down, factor=0.6):
    sides = tag("up", *map(ref, up)), tag("down", *map(ref, down))
    return tag("upDownOperator", *sides, weight=1, scaleFactor=factor)


def distribution_prior(subject, model, name=None, offset=None, **arguments):
    """A prior whose arguments are the parameters with the given ids."""
    parts = [tag(part, ref(source)) for part, source in arguments.items()]
    distribution = tag("distribution", tag(model, *parts, offset=offset))
    return tag("distributionLikelihood", distribution, tag("data", ref(subject)), id=name)


def document(definitions, priors, operators, likelihoods=(), *, adapts=False):
    terms = tag("prior", *priors, id="prior"), tag("likelihood", *likelihoods, id="likelihood")
    chain = tag("joint", *terms, id="joint"), tag("operators", *operators)
    return tag("beast", *definitions, tag("mcmc", *chain, chainLength=1, autoOptimize=adapts))
