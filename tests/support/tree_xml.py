"""The XML of trees that are inferred, with their priors, clocks and operators."""

from tests.support.markup import operator, parameter, ref, scale, tag, up_down, walk

TREE = ref("tree", "treeModel")
HEIGHTS = (
    tag("rootHeight", tag("parameter", id="root")),
    tag("nodeHeights", tag("parameter", id="inner"), internalNodes=True),
    tag("nodeHeights", tag("parameter", id="heights"), internalNodes=True, rootNode=True),
)
RATE_MEAN, RATE_STDEV = 0.4, 0.8


def tree_operator(element, **attributes):
    return tag(element, TREE, weight=1, **attributes)


TOPOLOGY_OPERATORS = {
    "slide-gaussian": tree_operator("subtreeSlide", size=0.8, gaussian=True),
    "slide-uniform": tree_operator("subtreeSlide", size=2.5, gaussian=False),
    "leap": tree_operator("subtreeLeap", size=1.0),
    "narrow": tree_operator("narrowExchange"),
    "wide": tree_operator("wideExchange"),
    "wilson-balding": tree_operator("wilsonBalding"),
    "fixed-height": tree_operator("fixedHeightSubtreePruneRegraft"),
}
HEIGHT_OPERATORS = {
    "uniform-inner": operator("uniformOperator", "inner"),
    "walk-heights": walk("heights", 0.7),
    "scale-root": scale("root"),
    "scale-one": scale("heights"),
    "scale-all": scale("heights", 0.6, scaleAll=True),
    "node-uniform": tree_operator("nodeHeightOperator", type="uniform"),
    "node-root": tree_operator("nodeHeightOperator", type="scaleRoot", scaleFactor=0.4),
    "node-all": tree_operator("nodeHeightOperator", type="scaleAll", scaleFactor=0.6),
}
CATEGORY_OPERATORS = {
    "integer-draw": operator("uniformIntegerOperator", "categories"),
    "integer-walk": operator("randomWalkIntegerOperator", "categories", windowSize=2),
    "swap": operator("swapOperator", "categories", size=2),
}
TREE_OPERATORS = TOPOLOGY_OPERATORS | HEIGHT_OPERATORS
RATE_AGAINST_HEIGHTS = up_down(["rate"], ["heights"])


def taxon_refs(tips):
    return [ref(f"t{tip}", "taxon") for tip in tips]


def dated_taxa(tip_heights, present=None):
    """Dates run backwards from zero, or forwards to `present`."""
    dates = tip_heights if present is None else present - tip_heights
    direction = "backwards" if present is None else "forwards"
    taxa = [
        tag("taxon", tag("date", value=date, direction=direction), id=f"t{tip}")
        for tip, date in enumerate(dates)
    ]
    return tag("taxa", *taxa, id="taxa")


def demography(size=1.0, **growth):
    """`growth` is a growthRate or a doublingTime."""
    parts = [tag(name, parameter("growth", value)) for name, value in growth.items()]
    population = tag("populationSize", parameter("size", size, lower=0))
    return tag("exponentialGrowth" if growth else "constantSize", population, *parts)


def coalescent(size=1.0, **growth):
    model = tag("model", demography(size, **growth))
    return tag("coalescentLikelihood", model, tag("populationTree", TREE), id="coalescent")


def simulator(*members, size=1.0, growth=0.0):
    parts = tag("populationSize", parameter(None, size)), tag("growthRate", parameter(None, growth))
    return tag("coalescentSimulator", *members, tag("exponentialGrowth", *parts))


def random_start(tip_heights, present=None):
    """Taxa and a tree whose tips are in their order."""
    tree = tag("treeModel", simulator(ref("taxa", "taxa")), *HEIGHTS, id="tree")
    return dated_taxa(tip_heights, present) + tree


def strict_clock():
    rate = tag("rate", parameter("rate", RATE_MEAN, lower=0))
    return tag("strictClockBranchRates", rate, id="clock")


def relaxed_clock(over_sampling=1):
    mean = tag("mean", parameter("rate", RATE_MEAN, lower=0))
    stdev = tag("stdev", parameter("rate_stdev", RATE_STDEV, lower=0))
    return tag(
        "discretizedBranchRates",
        TREE,
        tag("distribution", tag("logNormalDistributionModel", mean, stdev, meanInRealSpace=True)),
        tag("rateCategories", tag("parameter", id="categories")),
        id="clock",
        overSampling=over_sampling,
    )
