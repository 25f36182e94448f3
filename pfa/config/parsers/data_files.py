"""Short elements that read data from files."""

from dataclasses import replace

import numpy as np

from pfa.config.columns import Cells, Choice, split_list
from pfa.config.element import Element
from pfa.config.parsers.alignments import blank_states, nucleotide_states
from pfa.config.parsers.starting_trees import after_burn_in, check_rooted, stacked_trees
from pfa.config.rules import element
from pfa.config.taxon_matching import taxa_for
from pfa.errors import MOST_PROBLEMS, InputError, Location, Problem, some, suggestion
from pfa.formats.cells import TextColumn
from pfa.formats.files import Source, read_source
from pfa.formats.names import taxon_key, tidy
from pfa.formats.sequence_file import read_sequences
from pfa.formats.table import Table
from pfa.formats.table_file import read_table
from pfa.formats.tps import read_tps
from pfa.formats.tree_file import read_trees
from pfa.model import procrustes
from pfa.model.analysis import DataFile
from pfa.model.discrete import Alignment, DataType
from pfa.model.sequences import NUCLEOTIDE_CODES
from pfa.model.starting_trees import TreeSample
from pfa.model.traits import Coordinate, Trait, TraitData
from pfa.model.trees import GivenTree, TreeModel


def _record(xml: Element, source: Source) -> None:
    xml.made(DataFile(xml.origin, source.path.absolute(), source.digest))
    xml.context.notes.extend(source.notes)


@element(
    "traitTable",
    "fileName sheet encoding taxonColumn missing decimal otherColumns",
    parts={"column": "name levels unordered continuous log drop"},
)
def trait_table(xml: Element) -> TraitData:
    """Traits from a CSV, TSV, xlsx or NEXUS file. A column gives one its levels, lowest first.

    With otherColumns="drop", only the listed columns are used, in the order of the list.
    """
    table = read_table(
        xml.input_file(),
        sheet=xml.node.get("sheet"),
        encoding=xml.node.get("encoding"),
        taxon_column=xml.node.get("taxonColumn"),
    )
    chosen = _chosen_columns(xml, table)
    decimal = xml.choice("decimal", ["point", "comma"], "point") if xml.has("decimal") else None
    missing = split_list(xml.string("missing", ""))
    cells = Cells(table, [column for column, _ in chosen], missing, decimal)
    traits, problems = [], list[Problem]()
    values = np.empty((len(table.taxa.lines), len(chosen)))
    for index, (column, choice) in enumerate(chosen):
        try:
            trait, values[:, index] = cells.read(column, choice)
            traits.append(trait)
        except InputError as error:
            problems += error.problems
            if len(problems) >= MOST_PROBLEMS:
                break
    if problems:
        raise InputError(*problems)
    _record(xml, table.source)
    layout = table.layout + ", with decimal commas" * cells.uses_comma
    layout += f", taxa in column '{table.taxa.name}'" if table.taxa.name else ""
    return TraitData(
        xml.origin,
        str(table.source.path),
        layout,
        table.taxa.cells,
        list(table.taxa.lines),
        traits,
        values,
    )


def _chosen_columns(xml: Element, table: Table) -> list[tuple[TextColumn, Choice]]:
    columns = {column.name: column for column in table.columns}
    choices: dict[str, Choice | None] = {}
    for part in xml.parts("column"):
        name = tidy(part.string("name"))
        if name not in columns:
            remedy = f"{suggestion(name, columns)}Its traits are {some(list(columns), 20)}."
            raise part.error(f"{table.source.path} has no column '{name}'.", remedy)
        if name in choices:
            raise part.error(f"column '{name}' is listed twice.", "Keep one <column>.")
        levels = tuple(split_list(part.string("levels", "")))
        choice = Choice(levels, part.flag("continuous"), part.flag("log"), part.flag("unordered"))
        if (levels or choice.is_unordered) and (choice.is_continuous or choice.is_logged):
            cause = f"column '{name}' has levels, so it cannot be continuous or log-transformed."
            raise part.error(cause, "Keep one of the two.")
        choices[name] = None if part.flag("drop") else choice
    if xml.choice("otherColumns", ["keep", "drop"], "keep") == "keep":
        choices = {name: choices.get(name, Choice()) for name in columns}
    if not any(choices.values()):
        raise xml.error(f"no column of {table.source.path} is left.", "Keep at least one.")
    return [(columns[name], choice) for name, choice in choices.items() if choice]


@element("landmarks", "fileName name taxonNames encoding")
def landmarks(xml: Element) -> TraitData:
    """Traits from a TPS file, after Procrustes alignment. taxonNames is id or image.

    They are named like fin_x1, after name or else the file. A taxon's specimens are averaged.
    """
    source = read_source(xml.input_file())
    names = xml.choice("taxonNames", ["auto", "id", "image"], "auto")
    specimens = read_tps(source, xml.node.get("encoding"), names)
    usable = procrustes.can_be_aligned(specimens.landmarks)
    if np.isnan(specimens.landmarks[usable]).any(axis=(1, 2)).all():
        cause = "no specimen has all the landmarks, and at least three that are not in one place."
        raise source.error(None, cause, "Remove the landmarks that are most often missing.")
    shapes, is_mirrored = np.full_like(specimens.landmarks, np.nan), np.zeros_like(usable)
    shapes[usable], is_mirrored[usable] = procrustes.aligned(specimens.landmarks[usable])
    for flags, remark in (
        (~usable, "have too few landmarks to align, and count as missing"),
        (is_mirrored, "look like mirror images of the rest, and are not reflected"),
    ):
        if flags.any():
            listed = [specimens.names[index] for index in np.flatnonzero(flags)]
            source.note(f"these specimens {remark}: {some(listed)}.")
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(specimens.names):
        groups.setdefault(taxon_key(name), []).append(index)
    if repeated := [specimens.names[group[0]] for group in groups.values() if len(group) > 1]:
        source.note(f"these taxa have several specimens, which are averaged: {some(repeated)}.")
    _record(xml, source)
    structure, (_, count, axes) = tidy(xml.string("name", source.path.stem)), shapes.shape
    rows = np.ma.masked_invalid(shapes.reshape(len(shapes), -1))
    return TraitData(
        xml.origin,
        str(source.path),
        f"{count} landmarks in {axes} dimensions, Procrustes-aligned",
        [specimens.names[group[0]] for group in groups.values()],
        [specimens.lines[group[0]] for group in groups.values()],
        [
            Trait(f"{structure}_{'xyz'[axis]}{at + 1}", coordinate=Coordinate(structure, at, axis))
            for at in range(count)
            for axis in range(axes)
        ],
        np.array([rows[group].mean(axis=0).filled(np.nan) for group in groups.values()]),
    )


@element("treeFile", "fileName number burnIn encoding")
def tree_file(xml: Element) -> TreeModel:
    """Stands for a treeModel: the trees of a Newick or NEXUS file, with their lengths as given.

    Of several, number (from 1) picks one, and burnIn is the share to skip.
    """
    source = read_source(xml.input_file())
    texts = read_trees(source, xml.node.get("encoding"))
    if xml.has("number"):
        texts = [texts[xml.integer("number", least=1, most=len(texts)) - 1]]
    texts = after_burn_in(xml, texts)
    tree, where = texts[0].read(), texts[0].where
    check_rooted(xml, tree, where)
    members = taxa_for(xml, tree.names, [where] * len(tree.names))
    _record(xml, source)
    if len(texts) == 1:
        tree = replace(tree, names=tuple(member.name for member in members))
        if coincident := tree.coincident_tips():
            message = f"tips at distance zero share their Brownian values: {some(coincident)}."
            xml.context.notes.append(f"{where}: {message}")
        return TreeModel(xml.origin, GivenTree(xml.origin, members, tree))
    advice = ' To use one tree alone, give its number: --tree-number 1 (number="1").'
    merges, heights = stacked_trees(texts, tree.names, advice)
    path = source.path.absolute()
    sample = TreeSample(xml.origin, members, path, source.digest, merges, heights, None)
    return TreeModel(xml.origin, sample)


@element("sequenceFile", "fileName encoding")
def sequence_file(xml: Element) -> Alignment:
    """Stands for an alignment: the nucleotides of a FASTA, PHYLIP or NEXUS file."""
    source = read_source(xml.input_file())
    records = read_sequences(source, xml.node.get("encoding"))
    states = blank_states(source.where, len(records), len(records[0].sites))
    for row, record in zip(states, records, strict=True):
        row[:] = nucleotide_states(record.sites.replace("X", "N").replace("x", "N"))
        for site in np.flatnonzero(row < 0):
            raise source.error(
                record.line,
                f"site {site + 1:,} of '{record.name}' is '{record.sites[site]}', which is not a "
                "nucleotide.",
                "Give DNA or RNA in IUPAC codes, with - or ? for what is missing. Proteins are not "
                "supported.",
            )
    places = [Location(str(source.path), each.line) for each in records]
    members = taxa_for(xml, [each.name for each in records], places)
    _record(xml, source)
    data_type = DataType(xml.origin, NUCLEOTIDE_CODES, is_nucleotide=True)
    origin = xml.origin_of(xml.origin.tag, xml.origin.id or source.path.name)
    return Alignment(origin, data_type, members, places, states)
