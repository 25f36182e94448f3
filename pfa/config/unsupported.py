"""What to use in place of the parts of BEAST that pfa does not have."""

_INSTEAD = {
    "TN93Model generalSubstitutionModel aminoAcidModel binarySubstitutionModel yangCodonModel "
    "complexSubstitutionModel": "The substitution models are <HKYModel> and <gtrModel>, on DNA.",
    "gmrfSkyGridLikelihood gmrfSkyrideLikelihood generalizedSkyLineLikelihood logisticGrowth "
    "expansion variableDemographic birthDeathSerialSampling": "The tree priors are <constantSize>, "
    "<exponentialGrowth>, <yuleModel> and <birthDeathModel>.",
    "randomLocalClockModel localClockModel arbitraryBranchRates continuousBranchRates "
    "mixtureModelBranchRates": "The clocks are <strictClockBranchRates> and "
    "<discretizedBranchRates>.",
    "ancestralTreeLikelihood markovJumpsTreeLikelihood": "Use a <treeDataLikelihood>; ancestral "
    "sequences are not drawn.",
    "upgmaTree neighborJoiningTree": "Start from a <coalescentSimulator> or a <newick> tree.",
    "leafHeight": "The dates of tips cannot be sampled; remove it and its operator.",
    "calibration": "Put a prior on a <tmrcaStatistic> instead.",
}

INSTEAD = {tag: advice for tags, advice in _INSTEAD.items() for tag in tags.split()}
