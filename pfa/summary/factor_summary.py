"""Adds the loadings, and then all that depends on the factors, to the summary of a run."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from pfa.arrays import Floats
from pfa.model.analysis import Analysis
from pfa.model.parameters import Compound, Parameter
from pfa.summary.clades import CladeIndex
from pfa.summary.diagnostics import selected
from pfa.summary.factor_draws import ChosenDraws, node_factors
from pfa.summary.intervals import joined, posterior_of
from pfa.summary.logged_factors import LoggedFactors
from pfa.summary.predictions import Predictor
from pfa.summary.result import Diagnosed, LoadingsSummary, Posterior, RunSummary, Summary
from pfa.summary.shapes import along_path, shapes_of
from pfa.summary.spool import Spool, spans
from pfa.summary.units import units_between

SEED = 0
"""The same logs always give the same summary."""


def with_loadings(run: RunSummary, factors: LoggedFactors) -> LoadingsSummary:
    assert run.columns
    columns = run.columns
    analysis, logged, model = factors.analysis, factors.logged, factors.analysis.model

    def diagnosed(parameter: Parameter, *shape: int) -> Diagnosed:
        places, start = logged.places(parameter), parameter.start()
        return selected(columns.values, places.reshape(*shape), start.reshape(*shape))

    loadings, places = (
        diagnosed(model.loadings, *model.loadings.shape),
        logged.places(model.loadings),
    )
    signs = np.where(places < 0, 1.0, columns.sign_probabilities[places]).reshape(
        model.loadings.shape
    )
    signs[(loadings.mean == 0) & np.isnan(loadings.ess)] = np.nan
    cuts = Compound(model.origin, [trait.cut_points for trait in analysis.discrete_traits])
    return LoadingsSummary(
        **vars(run),
        taxa=[taxon.name for taxon in analysis.diffusion.tree.taxa],
        traits=analysis.traits,
        loadings=loadings,
        sign_probabilities=signs,
        precisions=diagnosed(model.precisions, -1),
        cut_point_names=[
            f"{trait.name}: {below} | {above}"
            for trait in (analysis.traits[each.column] for each in analysis.discrete_traits)
            for below, above in zip(trait.levels[1:], trait.levels[2:], strict=False)
        ],
        cut_points=diagnosed(cuts, -1),
    )


def with_factors(
    run: LoadingsSummary,
    whole: Analysis,
    factors: LoggedFactors,
    chosen: ChosenDraws,
    tip: int | None,
    stack: ExitStack,
) -> Summary:
    assert run.tree and run.columns
    analysis, logged, rng = factors.analysis, factors.logged, np.random.default_rng(SEED)
    tips, count = len(run.taxa), analysis.model.factor_count
    loadings = factors.loadings(chosen.rows)
    precisions = logged.values(analysis.model.precisions, chosen.rows)
    index, nodes = CladeIndex(run.tree.tree), Spool((2 * tips - 1) * count, stack)
    paths = []
    for tree, values in node_factors(whole, factors, chosen, rng):
        nodes.add(values if tree is index.tree else values[index.ancestors_in(tree)])
        if tip is not None:
            paths.append(along_path(tree, values, tip, analysis.diffusion.scaling, rng))

    flat = joined([posterior_of(nodes.columns(span)) for span in spans(nodes.width, len(nodes))])
    by_node = [part.reshape(-1, count) for part in (flat.mean, flat.lower, flat.upper)]
    # The log has more draws of the tips, if it has them at all.
    for columns in factors.tip_columns(in_order=True)[:1]:
        whole_log = run.columns.values
        for part, own in zip(
            by_node, (whole_log.mean, whole_log.lower, whole_log.upper), strict=True
        ):
            part[:tips] = own[columns].reshape(tips, count)
    units = units_between(analysis.model.data.values, analysis.standardised())
    cuts = {t.column: logged.values(t.cut_points, chosen.rows) for t in analysis.discrete_traits}
    predictor = Predictor(analysis, units, nodes, loadings, precisions, cuts)
    return Summary(
        **vars(replace(run, tree=replace(run.tree, factors=Posterior(*by_node)))),
        variance_explained=posterior_of(_variance_shares(nodes, tips, loadings, precisions)),
        tip_factors=Posterior(*(part[:tips] for part in by_node)),
        shapes=[]
        if tip is None
        else shapes_of(run.traits, units, loadings, np.array(paths), run.taxa[tip]),
        imputed=predictor.imputed(rng),
        ancestral=predictor.ancestral(),
    )


def _variance_shares(nodes: Spool, tips: int, loadings: Floats, precisions: Floats) -> Floats:
    """As factorProportionStatistic has them: each factor's own, and then that of all together."""
    scatters = []
    for block in nodes.blocks():
        factors = block.reshape(len(block), -1, loadings.shape[1])[:, :tips]
        centred = factors - factors.mean(axis=1, keepdims=True)
        scatters.append(centred.mT @ centred)
    parts = np.concatenate(scatters) * (loadings @ loadings.mT)
    explained = parts.sum(axis=(1, 2))
    total = explained + (tips - 1) * np.sum(1 / precisions, axis=1)
    return np.asarray(np.column_stack([parts.diagonal(0, 1, 2), explained]) / total[:, None])
