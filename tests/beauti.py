"""Analyses laid out as BEAUti writes them, on eight simulated sequences."""

import random

NAMES = "ABCDEFGH"
DATES = dict(zip(NAMES, [2010, 2009.5, 2008, 2010, 2007, 2009, 2006.25, 2010], strict=True))
TREE = "(((A:3,B:3):2,(C:4,D:4):1):4,((E:4.5,F:4.5):2,(G:6,H:6):0.5):2.5);"
# BEAST and pfa number the nodes of a ladder alike, so a relaxed clock starts the same in both.
LADDER = "(((((((A:2,B:2):1,C:3):1,D:4):1,E:5):1,F:6):1,G:7):1,H:8);"
TREE_MODEL = '<treeModel idref="treeModel"/>'


def sequences(length=150):
    rng = random.Random(1)
    sequence = rng.choices("AACGTTT", k=length)
    for name in NAMES:
        sequence = [rng.choice("ACGT") if rng.random() < 0.1 else base for base in sequence]
        shown = (rng.choice("RYKBN?-") if rng.random() < 0.06 else base for base in sequence)
        yield f'<sequence><taxon idref="{name}"/>{"".join(shown)}</sequence>'


def ref(name, tag="parameter"):
    return f'<{tag} idref="{name}"/>'


def wrap(tag, /, *content, **attributes):
    listed = "".join(f' {name}="{value}"' for name, value in attributes.items())
    return f"<{tag}{listed}>{''.join(content)}</{tag}>\n"


def scale(name, weight=1):
    return wrap("scaleOperator", ref(name), scaleFactor=0.75, weight=weight)


class Beauti:
    """Call its steps in the order of the file, then `xml`."""

    def __init__(self, *, dated=False, length=150):
        self.dated, self.operators, self.priors, self.logged = dated, [], [], []
        date = '<date value="{}" direction="forwards" units="years"/>' if dated else ""
        self.body = [
            wrap("taxa", *(wrap("taxon", date.format(DATES[n]), id=n) for n in NAMES), id="taxa"),
            wrap("taxa", *(ref(name, "taxon") for name in "ABCD"), id="group"),
            wrap("alignment", *sequences(length), id="alignment", dataType="nucleotide"),
        ]

    def add(self, tag, *content, id, prior=False, **attributes):
        """Defines an element, and logs it."""
        self.body.append(wrap(tag, *content, id=id, **attributes))
        self.logged.append(ref(id, tag))
        self.priors += [ref(id, tag)] if prior else []

    def sampled(self, tag, name, value, prior, operator=None, bounds='lower="0.0"', **attributes):
        self.priors += [f"<{prior}>{ref(name)}</{prior.split()[0]}>"] if prior else []
        self.operators.append(scale(name) if operator is None else operator)
        self.logged.append(ref(name))
        return wrap(tag, f'<parameter id="{name}" value="{value}" {bounds}/>', **attributes)

    def tree_prior(self, kind):
        if kind in ("constant", "growthRate", "doublingTime"):
            parts = [self.sampled("populationSize", "popSize", 7, "oneOnXPrior")]
            tag = "constantSize" if kind == "constant" else "exponentialGrowth"
            if kind != "constant":
                walk = wrap("randomWalkOperator", ref(kind), windowSize=1.0, weight=3)
                laplace = 'laplacePrior mean="0.0" scale="1.0"'
                parts.append(self.sampled(kind, kind, 0.8, laplace, walk, ""))
        else:
            tag, rate = ("yuleModel", "birthRate")
            if kind != "yule":
                tag, rate = ("birthDeathModel", "birthMinusDeathRate")
            parts = [self.sampled(rate, "birth", 0.3, 'logNormalPrior mu="1.0" sigma="1.5"')]
            beta = 'betaPrior shape="2.0" shapeB="3.0" offset="0.0"'
            for part in ("relativeDeathRate", "sampleProbability") if kind != "yule" else ():
                walk = wrap("randomWalkOperator", ref(part), windowSize=0.5, weight=3)
                parts.append(self.sampled(part, part, 0.4, beta, walk, 'lower="0" upper="1"'))
        self.model_tag = tag
        self.body.append(wrap(tag, *parts, id="model", units="years"))
        size = wrap("populationSize", '<parameter id="initialDemo.popSize" value="100.0"/>')
        self.body.append(wrap("constantSize", size, id="initialDemo", units="years"))
        return self

    def tree(self, start, mix="classic"):
        self.body += [
            start,
            """<treeModel id="treeModel"><coalescentTree idref="startingTree"/>
            <rootHeight><parameter id="treeModel.rootHeight"/></rootHeight>
            <nodeHeights internalNodes="true"><parameter id="inner"/></nodeHeights>
            <nodeHeights internalNodes="true" rootNode="true"><parameter id="all"/></nodeHeights>
            </treeModel>""",
        ]
        self.logged.append(ref("treeModel.rootHeight"))
        self.add("treeLengthStatistic", TREE_MODEL, id="treeLength")
        if self.dated:
            self.add("tmrcaStatistic", TREE_MODEL, id="age(root)", absolute="true")
        model = wrap("model", ref("model", self.model_tag))
        if self.model_tag in ("constantSize", "exponentialGrowth"):
            tag, holder = "coalescentLikelihood", "populationTree"
        else:
            tag, holder = "speciationLikelihood", "speciesTree"
        self.add(tag, model, wrap(holder, TREE_MODEL), id="treePrior", prior=True)
        if mix == "classic":
            self.operators += [
                wrap("subtreeSlide", TREE_MODEL, size=1.0, gaussian="true", weight=15),
                *(wrap(t, TREE_MODEL, weight=3) for t in ("narrowExchange", "wideExchange")),
                wrap("wilsonBalding", TREE_MODEL, weight=3),
                scale("treeModel.rootHeight", 3),
                wrap("uniformOperator", ref("inner"), weight=30),
            ]
        else:
            leap = wrap("subtreeLeap", TREE_MODEL, size=1.0, weight=30)
            self.operators += [leap, wrap(mix, TREE_MODEL, weight=3)]
        return self

    def calibration(self, prior):
        group = wrap("mrca", ref("group", "taxa")) + TREE_MODEL
        self.add("tmrcaStatistic", group, id="tmrca(group)", absolute="false", includeStem="false")
        if self.dated:
            self.add("tmrcaStatistic", group, id="age(group)", absolute="true", includeStem="true")
        self.body.append(wrap("monophylyStatistic", group, id="monophyly(group)"))
        self.priors += [
            wrap("booleanLikelihood", ref("monophyly(group)", "monophylyStatistic")),
            prior.format(ref("tmrca(group)", "statistic")),
        ]
        return self

    def clock(self, *, relaxed=False):
        self.clock_tag = tag = "discretizedBranchRates" if relaxed else "strictClockBranchRates"
        rate = self.sampled("mean" if relaxed else "rate", "clock.rate", 0.02, None)
        if relaxed:
            spread = self.sampled("stdev", "ucld.stdev", 0.01, 'exponentialPrior mean="0.333"')
            rates = wrap("logNormalDistributionModel", rate, spread, meanInRealSpace="true")
            parts = TREE_MODEL + wrap("distribution", rates)
            parts += wrap("rateCategories", '<parameter id="categories"/>')
            self.add(tag, parts, id="branchRates", prior=True, randomizeRates="false")
            self.operators += [
                wrap("swapOperator", ref("categories"), size=1, weight=10, autoOptimize="false"),
                wrap("uniformIntegerOperator", ref("categories"), weight=10),
            ]
        else:
            self.add(tag, rate, id="branchRates", prior=True)
        both, nodes = TREE_MODEL + ref("branchRates", tag), {"internal": "true", "external": "true"}
        self.add("rateStatistic", both, id="meanRate", name="meanRate", mode="mean", **nodes)
        if relaxed:
            self.add(
                "rateStatistic", both, id="cv", name="cv", mode="coefficientOfVariation", **nodes
            )
            self.add("rateCovarianceStatistic", both, id="covariance", name="covariance")
        self.priors.append(wrap("ctmcScalePrior", wrap("ctmcScale", ref("clock.rate")), TREE_MODEL))
        up, down = wrap("up", ref("all")), wrap("down", ref("clock.rate"))
        self.operators.append(wrap("upDownOperator", up, down, scaleFactor=0.75, weight=3))
        return self

    def _substitution(self, kind, prefix, empirical):
        name = f"{prefix}frequencies"
        if empirical:
            self.logged.append(ref(name))
            counts = ref(f"{prefix}patterns", "patterns")
            values = counts + wrap("frequencies", f'<parameter id="{name}" dimension="4"/>')
        elif kind == "jc":
            values = wrap("frequencies", f'<parameter id="{name}" value="0.25 0.25 0.25 0.25"/>')
        else:
            delta = wrap("deltaExchange", ref(name), delta=0.01, weight=1)
            prior = 'dirichletPrior alpha="1.0" sumsTo="1.0"'
            values = self.sampled("frequencies", name, "0.3 0.2 0.1 0.4", prior, delta, "")
        parts = [wrap("frequencies", wrap("frequencyModel", values, dataType="nucleotide"))]
        if kind == "jc":
            parts.append(wrap("kappa", '<parameter value="1.0"/>'))
        elif kind == "hky":
            prior = 'logNormalPrior mu="1.0" sigma="1.25" offset="0.0"'
            parts.append(self.sampled("kappa", f"{prefix}kappa", 3, prior))
        elif kind == "gtr":
            name, prior = f"{prefix}gtr.rates", 'dirichletPrior alpha="1.0" sumsTo="6.0"'
            delta = wrap("deltaExchange", ref(name), delta=0.01, weight=1)
            parts.append(self.sampled("rates", name, "0.5 2 0.25 0.75 1.5 1", prior, delta))
        else:
            prior = 'gammaPrior shape="0.05" scale="10.0" offset="0.0"'
            for index, pair in enumerate(["AC", "AG", "AT", "CG", "GT"], 1):
                parts.append(self.sampled(f"rate{pair}", prefix + pair.lower(), index / 4, prior))
        tag = "gtrModel" if "gtr" in kind else "HKYModel"
        self.body.append(wrap(tag, *parts, id=f"{prefix}subst"))
        return wrap("substitutionModel", ref(f"{prefix}subst", tag))

    def _patterns(self, positions, prefix):
        source, name = ref("alignment", "alignment"), f"{prefix}patterns"
        if not positions:
            return wrap("patterns", source, id=name, strip="false", **{"from": 1})
        codons = [{"from": first, "every": 3, "strip": "false"} for first in positions]
        if len(codons) == 1:
            return wrap("patterns", source, id=name, **codons[0])
        return wrap("mergePatterns", *(wrap("patterns", source, **c) for c in codons), id=name)

    def sites(self, kind, codons=("",), *, rates="", nu=True, empirical=False, ambiguities=False):
        """`codons` groups the positions, as ("12", "3"). `rates` may hold G and I."""
        partitions, relative = [], []
        for index, positions in enumerate(codons):
            prefix = f"CP{'+'.join(positions)}." if positions else ""
            self.body.append(self._patterns(positions, prefix))
            parts = [self._substitution(kind, prefix, empirical)]
            if positions:
                share = ([0.2, 0.3, 0.5] if len(codons) == 3 else [0.4, 0.6])[index]
                relative.append(prefix + ("nu" if nu else "mu"))
                weight = 3 / len(positions)
                value = f'<parameter id="{relative[-1]}" value="{share if nu else share * weight}"'
                value += ' lower="0.0"/>'
                parts.append(wrap("relativeRate", value, **({"weight": weight} if nu else {})))
            if "G" in rates:
                prior = 'exponentialPrior mean="0.5" offset="0.0"'
                name = f"{prefix}alpha"
                parts.append(self.sampled("gammaShape", name, 0.6, prior, gammaCategories=4))
            if "I" in rates:
                name, unit = f"{prefix}pInv", 'lower="0.0" upper="1.0"'
                walk = wrap(
                    "randomWalkOperator",
                    ref(name),
                    windowSize=1,
                    weight=1,
                    boundaryCondition="logit",
                )
                prior = f"uniformPrior {unit}"
                parts.append(self.sampled("proportionInvariant", name, 0.3, prior, walk, unit))
            site_model = ref(f"{prefix}siteModel", "siteModel")
            self.body.append(wrap("siteModel", *parts, id=f"{prefix}siteModel"))
            if positions and nu:
                self.add("statistic", site_model, id=f"{prefix}mu", name="mu")
            partitions.append(wrap("partition", ref(f"{prefix}patterns", "patterns"), site_model))
        if relative:
            self.add("compoundParameter", *map(ref, relative), id="allRates")
            weights = {} if nu else {"parameterWeights": " ".join(str(50 * len(c)) for c in codons)}
            self.operators.append(
                wrap("deltaExchange", ref("allRates"), delta=0.01, weight=3, **weights)
            )
            if nu:
                self.priors.append(wrap("dirichletPrior", ref("allRates"), alpha=1.0, sumsTo=1.0))
        parts = *partitions, TREE_MODEL, ref("branchRates", self.clock_tag)
        flag = str(ambiguities).lower()
        self.add("treeDataLikelihood", *parts, id="treeLikelihood", useAmbiguities=flag)
        return self

    def xml(self):
        likelihood = wrap(
            "likelihood", ref("treeLikelihood", "treeDataLikelihood"), id="likelihood"
        )
        sums = [ref(name, name) for name in ("joint", "prior", "likelihood")]
        rates = wrap("trait", ref("branchRates", self.clock_tag), name="rate", tag="rate")
        chain = [
            wrap("joint", wrap("prior", *self.priors, id="prior"), likelihood, id="joint"),
            ref("operators", "operators"),
            wrap("log", wrap("column", sums[0], label="Joint", dp=4, width=12), logEvery=1000),
            wrap("log", *sums, *self.logged, logEvery=100, fileName="a.log", overwrite="false"),
            '<logTree logEvery="100" nexusFormat="true" fileName="a.trees" '
            f'sortTranslationTable="true">{TREE_MODEL}{rates}{sums[0]}</logTree>',
        ]
        return wrap(
            "beast",
            *self.body,
            wrap("operators", *self.operators, id="operators", optimizationSchedule="default"),
            wrap("mcmc", *chain, id="mcmc", chainLength=1000, operatorAnalysis="a.ops"),
            wrap("report", wrap("property", ref("mcmc", "mcmc"), name="timer")),
            version="1.10.4",
        )


def newick(tree=TREE, **attributes):
    return wrap("newick", tree, id="startingTree", **attributes)


def user_tree(tree=TREE, *clades, **attributes):
    given = wrap("newick", tree, usingDates="true")
    return wrap("rescaledTree", given, *clades, id="startingTree", **attributes)


def random_tree(clade_height=None, **attributes):
    demography = ref("initialDemo", "constantSize")
    inner = wrap("coalescentSimulator", ref("group", "taxa"), demography, height=clade_height)
    parts = inner if clade_height else "", ref("taxa", "taxa"), demography
    return wrap("coalescentSimulator", *parts, id="startingTree", **attributes)


def plain(start=None, **options):
    """HKY, a strict clock and a constant population."""
    return Beauti(**options).tree_prior("constant").tree(start or newick()).clock().sites("hky")
