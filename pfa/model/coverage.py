"""Every tip needs data of some kind: one with none is most likely misspelt or forgotten."""

from pfa.errors import some
from pfa.model.analysis import Analysis
from pfa.model.sequences import SequenceLikelihood
from pfa.model.trees import TreeModel


def check_coverage(analysis: Analysis) -> None:
    """Refuses tips with neither sequences nor traits, and notes those with only one of them."""
    for tree in analysis.every(TreeModel):
        likelihoods = [each for each in analysis.every(SequenceLikelihood) if each.tree is tree]
        tables = [each.data for each in analysis.trait_models() if each.data.tree is tree]
        alignments = [part.alignment for each in likelihoods for part in each.partitions]
        sequenced = {taxon for alignment in alignments for taxon in alignment.taxa}
        measured = {taxon for table in tables for taxon in set(tree.taxa) - set(table.absent)}
        bare = [taxon for taxon in tree.taxa if taxon not in sequenced and taxon not in measured]
        if bare and (tables or alignments):
            lacks = [f'<attr name="{table.trait_name}">' for table in tables]
            lacks += ["<sequence>"] if alignments else []
            raise bare[0].origin.error(
                f"tips of the tree have no {' and no '.join(lacks)}: "
                f"{some([taxon.name for taxon in bare])}.",
                "Give each its data, with NA or ? for what is missing, or prune it from the tree.",
            )
        for kind, having in (("sequence", sequenced), ("traits", measured)):
            if having and (names := [taxon.name for taxon in tree.taxa if taxon not in having]):
                analysis.notes.append(f"these taxa have no {kind}: {some(names)}.")
