"""Simulated continuous traits, as an XML file that both pfa and BEAST X run."""

from pathlib import Path

import numpy as np

import pfa

TEMPLATE = """<beast>
<taxa id="taxa">
{taxa}
</taxa>
<newick id="start" usingHeights="true" usingDates="false">{newick}</newick>
<treeModel id="tree">
  <tree idref="start"/>
  <rootHeight><parameter id="rootHeight"/></rootHeight>
  <nodeHeights internalNodes="true"><parameter id="heights"/></nodeHeights>
  <nodeTraits name="traits" traitDimension="{traits}" rootNode="false" internalNodes="false"
      leafNodes="true" asMatrix="true"><parameter id="leaves"/></nodeTraits>
</treeModel>
<multivariateDiffusionModel id="diffusion">
  <precisionMatrix><DiagonalMatrix><parameter value="{rates}"/></DiagonalMatrix></precisionMatrix>
</multivariateDiffusionModel>
<matrixParameter id="L">
{loadings}
</matrixParameter>
<normalPrior id="L.prior" mean="0" stdev="1"><matrixParameter idref="L"/></normalPrior>
<parameter id="precision" value="{precisions}" lower="0"/>
<gammaPrior id="precision.prior" shape="0.3333333333333333" scale="3">
  <parameter idref="precision"/>
</gammaPrior>
<integratedFactorModel id="model" traitName="traits" standardize="false">
  <loadings><matrixParameter idref="L"/></loadings>
  <precision><parameter idref="precision"/></precision>
  <treeModel idref="tree"/>
  <traitParameter><parameter idref="leaves"/></traitParameter>
</integratedFactorModel>
<traitDataLikelihood id="data" traitName="factors" scaleByTime="true" useTreeLength="false"
    integrateInternalTraits="true" allowIdentical="true" allowSingular="true">
  <multivariateDiffusionModel idref="diffusion"/>
  <treeModel idref="tree"/>
  <integratedFactorModel idref="model"/>
  <conjugateRootPrior>
    <meanParameter><parameter value="{root}"/></meanParameter>
    <priorSampleSize><parameter value="1"/></priorSampleSize>
  </conjugateRootPrior>
</traitDataLikelihood>
<operators id="operators">
  <loadingsGibbsOperator weight="1" randomScan="false" newMode="true" constraint="none"
      sparsity="upperTriangular">
    <integratedFactorModel idref="model"/><traitDataLikelihood idref="data"/>
    <normalPrior idref="L.prior"/>
  </loadingsGibbsOperator>
  <normalGammaPrecisionGibbsOperator weight="1">
    <prior><gammaPrior idref="precision.prior"/></prior>
    <normalExtension treeTraitName="factors">
      <integratedFactorModel idref="model"/><traitDataLikelihood idref="data"/>
    </normalExtension>
  </normalGammaPrecisionGibbsOperator>
</operators>
<mcmc id="mcmc" chainLength="{length}" autoOptimize="true" fullEvaluation="0">
  <joint id="joint">
    <prior id="prior"><normalPrior idref="L.prior"/><gammaPrior idref="precision.prior"/></prior>
    <likelihood id="likelihood">
      <integratedFactorModel idref="model"/><traitDataLikelihood idref="data"/>
    </likelihood>
  </joint>
  <operators idref="operators"/>
  <log logEvery="{every}" fileName="grid.log">
    <joint idref="joint"/><matrixParameter idref="L"/><parameter idref="precision"/>
  </log>
</mcmc>
</beast>
"""
LONGER_THAN_ANY_RUN = 10**8


def write_xml(folder: Path, taxa: int, traits: int, factors: int, every: int, seed: int) -> Path:
    pfa.simulate(folder, taxa=taxa, continuous=traits, factors=factors, seed=seed)
    cells = np.loadtxt(folder / "traits.csv", str, delimiter=",", skiprows=1)
    values = cells[:, 1:].astype(np.float64)
    values = (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)
    rows = (" ".join(f"{value:.6g}" for value in row) for row in values.tolist())
    starts = (" ".join(map(str, row)) for row in np.eye(factors, traits, dtype=int))
    text = TEMPLATE.format(
        taxa="\n".join(
            f'<taxon id="{name}"><attr name="traits">{row}</attr></taxon>'
            for name, row in zip(cells[:, 0], rows, strict=True)
        ),
        newick=(folder / "tree.nwk").read_text().strip(),
        traits=traits,
        rates="1 " * factors,
        root="0 " * factors,
        precisions="1 " * traits,
        loadings="\n".join(
            f'  <parameter id="L{k}." value="{row}"/>' for k, row in enumerate(starts, 1)
        ),
        length=LONGER_THAN_ANY_RUN,
        every=every,
    )
    (folder / "grid.xml").write_text(text)
    return folder / "grid.xml"
