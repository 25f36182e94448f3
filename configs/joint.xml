<?xml version="1.0" encoding="UTF-8"?>
<!--
  Phylogenetic factor analysis with two factors, on a tree that is inferred from DNA sequences and
  the traits together. Without the factor model it is a plain HKY + gamma analysis.

  The data are SIMULATED from the model: 12 species, 360 sites and five continuous traits. The
  true values were:

    root height           0.277 substitutions a site, under a coalescent of size 0.25
    kappa, gamma shape    4, 1
    base frequencies      0.3  0.2  0.2  0.3
    loadings, factor 1    1.0  0.8 -0.7  0.2  0.5
    loadings, factor 2    0    0.9  0.6 -1.0 -0.8
    residual precisions   9 for every trait

  Run it with: pfa run joint.xml
-->
<beast>
  <taxa id="taxa">
    <taxon id="sp01"><attr name="traits">0.15 -1.56 -0.07 0.82 0.03</attr></taxon>
    <taxon id="sp02"><attr name="traits">-0.80 -1.88 -0.26 0.92 0.24</attr></taxon>
    <taxon id="sp03"><attr name="traits">-0.43 -1.20 -0.74 1.47 0.67</attr></taxon>
    <taxon id="sp04"><attr name="traits">0.09 -1.01 -0.20 1.81 0.67</attr></taxon>
    <taxon id="sp05"><attr name="traits">-0.80 -1.33 -0.90 1.31 0.86</attr></taxon>
    <taxon id="sp06"><attr name="traits">-0.13 -2.05 0.19 0.66 0.35</attr></taxon>
    <taxon id="sp07"><attr name="traits">-0.86 -2.00 -0.29 1.41 0.73</attr></taxon>
    <taxon id="sp08"><attr name="traits">0.32 -0.28 -1.02 0.47 1.22</attr></taxon>
    <taxon id="sp09"><attr name="traits">-1.53 -1.10 0.69 0.25 -0.90</attr></taxon>
    <taxon id="sp10"><attr name="traits">-1.63 -1.74 1.54 -0.38 -0.40</attr></taxon>
    <taxon id="sp11"><attr name="traits">0.17 0.64 0.36 -1.01 -0.22</attr></taxon>
    <taxon id="sp12"><attr name="traits">0.25 1.43 0.52 -1.04 -0.85</attr></taxon>
  </taxa>

  <alignment id="alignment" dataType="nucleotide">
    <sequence><taxon idref="sp01"/>
      GGAGGTAACCCATTCTATCCATTAAAATTTCCCCATAATGGAAAACTACTTAATAATAAGAGTTCGTAGAGTGACAGCTAAAGTGTAGTA
      ATTTCTCTACACCACGGATTCCATCGTCACGGCGATTCCATCACACATATCCGTTCTAGCCTACGTTACCTGTGATTGATTTCACGATGT
      TAATAATCTCTAGGGATCGTAACCATCTAGTAAGTACGTAGAACAGTATCTGGTTATATACAGCGAAGCCACCAAGCTTGACTCGAAGCA
      TCCGAAAATTGTATATGAAACTATAGTCCATAATAGGAACTGGAAGAACGTCCTCCTAGATCGTCACAGAGCCTTTTTTAAACAACCTCT
    </sequence>
    <sequence><taxon idref="sp02"/>
      GGAGGTAATCTATTTTATCCATTAAAATTTCCCCTTAATGGAAAACTTCTTAATATTAAGAGTTCGTAGAGTGACAGCTAAAGTGTAGTA
      ATTTCTCTACACTACGGATTCCATCGTCACGGCGATTCCATCACCCATATCCGGTCTAGCCTATGTTACCTGTGATTGATTTCATGATGT
      TAATAATCTCTAGGGATCGTAACCATCTAGTAAGTGCGTAGAACAGTATCTGGTTATATACAGCGAAGCCACCAAGCTTGACTCGAGGCA
      TCCGAAAATTGTATATGAAACTATAGTCCATAATAGGAACTGGAAGAACGTCCTACTAGATCGTCCCAGAGCCTTTTTTGAACAACCTCT
    </sequence>
    <sequence><taxon idref="sp03"/>
      GGAGGTAATCCATTTTATCCATCAAAATTTCCCCATAATGGAACACTGCTTAATATTAAGAGTTCGTAGAGTGACAGCTAAAGTGTAGTA
      ATTTCTCTACACCACGGATTCCATCGTCACGGCGATTCCATCACCCATATCCGGTCTAGCCTACGTTACCTGTGATTGACTTCATGATGT
      TAATAATCTCTAGGGATCGTAACCATCTAGTAAGTACGTGGAACAGTATCTGGTTACATACAGCGAACCCACCAAGCTTGACTCGAAGCA
      TCCGAAAATTGTATATGAAACTATAGTCCATAATAGGAACTGGAAGAACGTCCTACTAGATCGTCCCAGAGCCTTTTTTAAACAACCTCT
    </sequence>
    <sequence><taxon idref="sp04"/>
      GGAGGTAATCGATTTTATCCATTAAAATTTCCCCGTGATGGAAAACAACTTAATATTAGGAGCTCGTGGAGTGACAGCTAAAGGGTAGTA
      GTTTCTCTACACCACGGATTCCACCGTCACGGCGATTCCATCACCCATATCCGGTCTAGCCTACGTTACCTGTTACTGATTTCATGGTGT
      TAATAATCCCTAAGGATCGTAGCCATCTAGTAGGTACGTAGAACAGTATCTGGTCATATATAGCGAAGCCACCGTGCTTGACTCGAGGCA
      TCCAAAAATTGTATATGAAACCATATTGCGTAATTGAAATTGCAAGGACGTCCTACTGGATCGCCCCAGAGCCTTTTTTATACAACCTCC
    </sequence>
    <sequence><taxon idref="sp05"/>
      GGATGTAATCCATTCTATCCATTAAAATTTCCCCATGATGGAAAACAACTTATTATTAGGAGTTCGTGGAGCGACAGCTAAAGTGTAGTA
      ATTTCTCTACACCACGGATTCCATCGTCACGGTGCTTCCATCATCCATACCCGGTCTACCCTACGTTACCTGTGATTGATTTCATGATGT
      TAATAATCCCTAAGGATCGTAGCTATCTAGTAAGTACGTAGAACAGTAACTGGTCATATACAGCGAAGCCACCGAGCTTGACTCGAGGCG
      TCCGAAAATTGTATATGAGACTAAATTCCATAATTGGAATTGGAAGGACGTCCTACTAAATCGCCCCAGAGCCTCTTTTACACAACCTCT
    </sequence>
    <sequence><taxon idref="sp06"/>
      GGATGTAATCCATTCTATCCATTAAAATTTCCCCATGATGGAAAACAACTTATTATTAGGAGTTCGTGGAGCGACAGCTAAAGTGTAGTA
      ATTTCTCTACACCACGGATTCCATCGTCACGGTGATTCCATCATACATTTCCGGTCTACCCTACGTTACCTGTGATTGATTCCATGATGT
      TAATAATCCCTAAGGATCGTAGTTATCTAGTAAGTACGTAGAACAGTAACTGGTCATATACAGCGAAACCACCGAGCTTGACTCGAGGCG
      TCCGAAAATTGTATATGAGACTATATTCCATAATTGGAATTGGAAGGACGTCCTACTAAATTGCCCCAGAGCCTTTTTTACACAACCTCT
    </sequence>
    <sequence><taxon idref="sp07"/>
      GGAGATAATCCACTTTATCCATTAAAATTTCCCCATGATGGAAAACAACTTAATATTAGAAGTACGTAGAGTGACAGCTAAGGTGTAGTA
      ATTTCTCTACACCACGGATTCCATCGTCACGGTGATTCCATCACCCATATCCGGTCTAGCCTACGTTACCTGTGGTTGATTTCATGATGT
      TAATAATCCCTAGGGATCGTAATGAACTAGTAAGTACGTAGAACAGTAACTGGTCATATACAGCGAAGCCACTGAGCTTGACTCGAGGCG
      TCCGAAAATTGTATATGAAACTATATTCCATAATTGGAATTGGAAGGACGTCCTACTAGATCGCCCCAGAGCCTTTTTTACACAACCTCT
    </sequence>
    <sequence><taxon idref="sp08"/>
      GGAAGTAACCCATTCTACCCATTAAAATTTCCCCAAAATGGTAATCAGTGTAACCTCGGAAGTCCTTGATGTTACAACTAATGTATAGTA
      ATCTCTCTATACCACGGGTTCCATCGACACGACGATTCCAGCACCCATAGCCGGTCCAACCTGCGTTACCTGTAGTCGATTCCATGATGT
      TAATAATCTCTAAAGATCGTAGCCGTTTAGTTAGTACGTAGAACACTATCTGTTTATATCCAGCAAAGCCGTCAAGTTTGACTCGAGGCA
      TACGAAAATTGCACGGGAGATTTTATTCCATAAAGGTAATTTGAGGAAGCTTCCACTAAATCACCTCAGAGCCTATTTTCCACAACCTCT
    </sequence>
    <sequence><taxon idref="sp09"/>
      GGAGGTAACCTATCGTATCTGTTAAGATTTCTCCAAGATGGGATACAATCCAGTATTAGGAGTTCTCAATGTGAGGGCTAAAGTATAGCA
      AACTTAATATACCACGGCTTACATGATCACACCGATCCGTTCACTCATATCGGACCCAATTTACGTTACTTGTGACGAATCCCAAGATGT
      TAATAATTTCAGAGGATCGTGTTTAACTCATAAGCACGTAGGACAGTATCTGTTTATATACCGCGATTGCTTACAACCTAACTCGAGTCG
      TCCAAAAATCGCACGTGAAATTATATTCCTTAATGGGAATTGGAGAAACATCTTACATAGTCACCTGAGAGCCTTTTTTTCACAACCTCT
    </sequence>
    <sequence><taxon idref="sp10"/>
      GGAGGTAACCTATCGTATCTGTTAAGATTTCTCCAAGATGGGATACAATCCAGGATTAGGAGTTCTCAATGTGAGGGCTAAAGTATAGCA
      ATCTTTATATACCACGGCTTACATGATCACACCGATCCGATCACTCATATCGGACCCAATTTACGTTACTTGTGACGAATCCCAAGATGT
      TAATAATCTCAGAGGATCGTGTTTAACTCATAAGCACGTAGAACAGTATCTGTTTATATACCGCGATTGCTTACAACCTAACTCGAGTCG
      TCCAAAAATCGCACGTGAAATTATATTCCTTAATGGGAATTGGAGAAACATCTTACATAGTCACCTGAGAGCCTTTTTTTCACAACCTCT
    </sequence>
    <sequence><taxon idref="sp11"/>
      GGAGGTAATCAATCGTACCTATTAATATTTCTCCAGGATGGGAAACAATCCAGTATTAGGAGTTCCTAATGTGAGGACTAACGTATAGCA
      ATCTCTATATACCACGGCTTCCATGATCACACCGATCCGATCACTCATATCCGAACTAACTTACGTTACTTGTAATGGATTTCAAGATTT
      TAGTGATTCCATAGGATCGTGTTTAGCTCGTAGGCACGTAAAACAGTATTTGTTTATATACAGCGACAACCTCAAAACTGACTCGAGTCG
      TCCGACACTCGCACGCGAAACCATATTCTATAATGGGAATTCGAAAAACATTCACCACAATTACCTCAGAGCCTTTTTTCCACAACCTCT
    </sequence>
    <sequence><taxon idref="sp12"/>
      GGAGGTAATCAATCGTACCTATTAATATTTCTCCAGGATGGGAAACAATTCAGTATTAGGAGTTCCTAATGTGAGGACTAACGTATAGCA
      CTCTCTATATACCACGGCTTCCATGATCACACCGATCCGATCACTCATATCCGAACTAACTTACGTTACTTGTAATGGATTTCAAGATCT
      TAGTGATTCCATAGGATCGTGTTTAGCTCGTAGGCACGTAAAACAGTATTTGTTTATATACAGCGACAACCTCAAAACTAACTCGAGCCG
      TCCGACACTCGCACGCGAAATCATATTCTATAATGGGAATTCGAAAAACATTCACCACAATTACCTCAAAGCCTATTTTCCACAACCTCT
    </sequence>
  </alignment>

  <constantSize id="constant" units="substitutions">
    <populationSize><parameter id="popSize" value="0.1" lower="0"/></populationSize>
  </constantSize>

  <!-- The chain starts from a random tree. -->
  <coalescentSimulator id="startingTree">
    <taxa idref="taxa"/>
    <constantSize idref="constant"/>
  </coalescentSimulator>

  <treeModel id="treeModel">
    <tree idref="startingTree"/>
    <rootHeight><parameter id="rootHeight"/></rootHeight>
    <nodeHeights internalNodes="true"><parameter id="innerHeights"/></nodeHeights>
    <nodeHeights internalNodes="true" rootNode="true"><parameter id="allHeights"/></nodeHeights>
    <nodeTraits name="traits" traitDimension="5" asMatrix="true"
        rootNode="false" internalNodes="false" leafNodes="true">
      <parameter id="tipTraits"/>
    </nodeTraits>
  </treeModel>

  <coalescentLikelihood id="coalescent">
    <model><constantSize idref="constant"/></model>
    <populationTree><treeModel idref="treeModel"/></populationTree>
  </coalescentLikelihood>

  <HKYModel id="hky">
    <frequencies>
      <frequencyModel dataType="nucleotide">
        <frequencies><parameter id="frequencies" value="0.25 0.25 0.25 0.25"/></frequencies>
      </frequencyModel>
    </frequencies>
    <kappa><parameter id="kappa" value="2" lower="0"/></kappa>
  </HKYModel>

  <siteModel id="siteModel">
    <substitutionModel><HKYModel idref="hky"/></substitutionModel>
    <gammaShape gammaCategories="4"><parameter id="alpha" value="0.5" lower="0"/></gammaShape>
  </siteModel>

  <!-- With the rate fixed at 1, heights are in substitutions a site. -->
  <strictClockBranchRates id="clock"><rate><parameter value="1"/></rate></strictClockBranchRates>

  <treeDataLikelihood id="sequenceLikelihood">
    <partition>
      <patterns><alignment idref="alignment"/></patterns>
      <siteModel idref="siteModel"/>
    </partition>
    <treeModel idref="treeModel"/>
    <strictClockBranchRates idref="clock"/>
  </treeDataLikelihood>

  <!-- The loadings: a parameter for each factor, with a value for each trait. -->
  <matrixParameter id="L">
    <parameter id="L1" value="1 0 0 0 0"/>
    <parameter id="L2" value="0 1 0 0 0"/>
  </matrixParameter>
  <normalPrior id="L.prior" mean="0" stdev="1"><matrixParameter idref="L"/></normalPrior>

  <!-- The residual precisions. -->
  <parameter id="precision" value="1 1 1 1 1" lower="0"/>
  <gammaPrior id="precision.prior" shape="0.3333" scale="3">
    <parameter idref="precision"/>
  </gammaPrior>

  <!-- Each factor is a Brownian motion of unit rate on the tree, scaled to height 1. -->
  <multivariateDiffusionModel id="diffusion">
    <precisionMatrix><DiagonalMatrix><parameter value="1 1"/></DiagonalMatrix></precisionMatrix>
  </multivariateDiffusionModel>

  <integratedFactorModel id="factorModel" traitName="traits" standardize="false">
    <loadings><matrixParameter idref="L"/></loadings>
    <precision><parameter idref="precision"/></precision>
    <treeModel idref="treeModel"/>
    <traitParameter><parameter idref="tipTraits"/></traitParameter>
  </integratedFactorModel>

  <traitDataLikelihood id="traitLikelihood" traitName="factors" scaleByTime="true"
      useTreeLength="false" integrateInternalTraits="true" allowSingular="true">
    <multivariateDiffusionModel idref="diffusion"/>
    <treeModel idref="treeModel"/>
    <integratedFactorModel idref="factorModel"/>
    <conjugateRootPrior>
      <meanParameter><parameter value="0 0"/></meanParameter>
      <priorSampleSize><parameter value="1"/></priorSampleSize>
    </conjugateRootPrior>
  </traitDataLikelihood>

  <operators id="operators">
    <scaleOperator weight="1" scaleFactor="0.75"><parameter idref="kappa"/></scaleOperator>
    <scaleOperator weight="1" scaleFactor="0.75"><parameter idref="alpha"/></scaleOperator>
    <deltaExchange weight="2" delta="0.01"><parameter idref="frequencies"/></deltaExchange>
    <scaleOperator weight="1" scaleFactor="0.75"><parameter idref="popSize"/></scaleOperator>
    <subtreeLeap weight="8" size="0.02"><treeModel idref="treeModel"/></subtreeLeap>
    <narrowExchange weight="2"><treeModel idref="treeModel"/></narrowExchange>
    <uniformOperator weight="5"><parameter idref="innerHeights"/></uniformOperator>
    <scaleOperator weight="1" scaleFactor="0.75"><parameter idref="rootHeight"/></scaleOperator>
    <upDownOperator weight="1" scaleFactor="0.75">
      <up/><down><parameter idref="allHeights"/></down>
    </upDownOperator>
    <loadingsGibbsOperator weight="1" randomScan="false" newMode="true" sparsity="upperTriangular">
      <integratedFactorModel idref="factorModel"/>
      <traitDataLikelihood idref="traitLikelihood"/>
      <normalPrior idref="L.prior"/>
    </loadingsGibbsOperator>
    <normalGammaPrecisionGibbsOperator weight="1">
      <prior><gammaPrior idref="precision.prior"/></prior>
      <normalExtension treeTraitName="factors">
        <integratedFactorModel idref="factorModel"/>
        <traitDataLikelihood idref="traitLikelihood"/>
      </normalExtension>
    </normalGammaPrecisionGibbsOperator>
  </operators>

  <mcmc id="mcmc" chainLength="200000" operatorAnalysis="joint.ops">
    <joint id="joint">
      <prior id="prior">
        <logNormalPrior mu="1" sigma="1.25"><parameter idref="kappa"/></logNormalPrior>
        <exponentialPrior mean="0.5"><parameter idref="alpha"/></exponentialPrior>
        <dirichletPrior alpha="1" sumsTo="1"><parameter idref="frequencies"/></dirichletPrior>
        <exponentialPrior mean="1"><parameter idref="popSize"/></exponentialPrior>
        <coalescentLikelihood idref="coalescent"/>
        <normalPrior idref="L.prior"/>
        <gammaPrior idref="precision.prior"/>
      </prior>
      <likelihood id="likelihood">
        <treeDataLikelihood idref="sequenceLikelihood"/>
        <integratedFactorModel idref="factorModel"/>
        <traitDataLikelihood idref="traitLikelihood"/>
      </likelihood>
    </joint>
    <operators idref="operators"/>
    <log id="screenLog" logEvery="40000">
      <column label="Joint" dp="2" width="10"><joint idref="joint"/></column>
    </log>
    <log id="fileLog" logEvery="100" fileName="joint.log">
      <joint idref="joint"/>
      <prior idref="prior"/>
      <likelihood idref="likelihood"/>
      <treeDataLikelihood idref="sequenceLikelihood"/>
      <traitDataLikelihood idref="traitLikelihood"/>
      <parameter idref="rootHeight"/>
      <parameter idref="popSize"/>
      <parameter idref="kappa"/>
      <parameter idref="alpha"/>
      <parameter idref="frequencies"/>
      <matrixParameter idref="L"/>
      <parameter idref="precision"/>
    </log>
    <!-- Every node of these trees carries a draw of its factors. -->
    <logTree id="treeLog" logEvery="200" fileName="joint.trees" nexusFormat="true">
      <treeModel idref="treeModel"/>
      <joint idref="joint"/>
    </logTree>
  </mcmc>
</beast>
