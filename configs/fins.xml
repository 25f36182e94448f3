<?xml version="1.0" encoding="UTF-8"?>
<!-- Fins: 24 species, with DNA and 13 landmarks on each of three fins; two lack a fin.
     The data are SIMULATED; the true values are in fins/true. -->
<beast>
  <!-- The data. Paths are relative to this file. -->
  <landmarks id="traits1" fileName="fins/pectoral.tps"/>
  <landmarks id="traits2" fileName="fins/dorsal.tps"/>
  <landmarks id="traits3" fileName="fins/anal.tps"/>
  <!-- The tree is inferred: HKY + gamma + invariant sites, strict clock, coalescent. -->
  <sequenceAnalysis id="tree">
    <sequenceFile fileName="fins/alignment.fasta"/>
  </sequenceAnalysis>
  <!-- Brownian factors on the tree, scaled to height 1. Loadings are triangular, with N(0, 1)
       priors. Continuous traits are standardised, with Gamma(shape 1/3, rate 1/3) precisions. -->
  <factorAnalysis id="model" factors="3">
    <landmarks idref="traits1"/>
    <landmarks idref="traits2"/>
    <landmarks idref="traits3"/>
    <sequenceAnalysis idref="tree"/>
  </factorAnalysis>
  <!-- For X.xml, `pfa run` writes X.log and X.trees. If an ESS is low, run longer. -->
  <chain chainLength="375000" logEvery="100" treeLogEvery="400">
    <factorAnalysis idref="model"/>
  </chain>
</beast>
