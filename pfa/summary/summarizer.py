"""From an analysis and the files of its runs to a summary."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from pfa.errors import PfaError, some
from pfa.model.analysis import Analysis, TreeLog
from pfa.model.diffusion_analysis import DiffusionAnalysis, diffusion_analyses
from pfa.model.factor_analysis import FactorAnalysis, factor_analyses
from pfa.model.parameters import Parameter
from pfa.model.trees import TreeModel
from pfa.summary import description, diagnostics
from pfa.summary.comparison import check_same_traits, with_compared
from pfa.summary.diffusion_summary import diffusion_correlations, with_node_traits
from pfa.summary.evidence import find_evidence, read_evidence
from pfa.summary.factor_draws import FEWEST_DRAWS, choose_draws, needs_logged_trees
from pfa.summary.factor_summary import factor_correlations, with_factors, with_loadings
from pfa.summary.logged import Logged
from pfa.summary.logged_factors import find_factors, parameters_of
from pfa.summary.logged_trees import LoggedTrees, fixed_tree, without_factors
from pfa.summary.relabel import Method
from pfa.summary.result import FactorEvidence, RunSummary, TraitSummary
from pfa.summary.run_files import RunFiles
from pfa.summary.runs import find_runs
from pfa.summary.shapes import chosen_tip
from pfa.summary.trait_summary import with_traits

Model = FactorAnalysis | DiffusionAnalysis
_NEED_TREES = (
    "need the trees of the logged states. Add a <logTree> with the logEvery of the <log>, and run "
    "again."
)


def _parameters(model: Model) -> list[Parameter]:
    if isinstance(model, FactorAnalysis):
        return parameters_of(model)
    return [model.model.precision, *(trait.cut_points for trait in model.discrete_traits)]


@dataclass(frozen=True)
class Options:
    prefixes: Sequence[str] = ()
    logs: Sequence[Path] = ()
    burn_in: float = 0.1
    """A share of each chain, or from 1 up a number of states."""
    align: Method = "auto"
    tip: str | None = None
    model: str | None = None
    evidence: Path | None = None
    allow_changed_input: bool = False


class Summarizer:
    """Making one reads and checks the files. The draws last until `stack` closes."""

    def __init__(
        self,
        xml: Path,
        analysis: Analysis,
        options: Options,
        stack: ExitStack,
        compared: Sequence[Analysis] = (),
    ) -> None:
        self._xml, self._analysis, self._options, self._stack = xml, analysis, options, stack
        self._notes: list[str] = []
        self._models = self._chosen_first(
            [*factor_analyses(analysis), *diffusion_analyses(analysis)]
        )
        self._factor_models = [each for each in self._models if isinstance(each, FactorAnalysis)]
        main = next(iter(self._models), None)
        self._tip = chosen_tip(main, options.tip) if isinstance(main, FactorAnalysis) else None
        if options.tip is not None and self._tip is None:
            self._notes.append(
                "The tip was not used, since the analysis has no factors of landmarks."
            )
        self.runs = find_runs(analysis, xml, options.prefixes, options.logs, self._notes)

        self._evidence: tuple[Path, FactorEvidence] | None
        if options.evidence:
            inputs = [] if options.allow_changed_input else [analysis, *compared]
            self._evidence = options.evidence, read_evidence(options.evidence, inputs)
        else:
            folders = dict.fromkeys([Path(), *(run.path.parent for run in self.runs), xml.parent])
            self._evidence = find_evidence(xml, analysis, list(folders))

        files = RunFiles(analysis, self.runs, self._notes, any_input=options.allow_changed_input)
        traces = files.traces([each for model in self._models for each in _parameters(model)])
        self.logged = Logged(analysis, traces, options.burn_in, stack) if traces else None
        self._tree = self._main_tree()
        self._fixed = fixed_tree(self._tree, analysis) if self._tree else None
        self._trees = None
        is_wanted = not self._fixed or (
            needs_logged_trees(main) if isinstance(main, FactorAnalysis) else main is not None
        )
        if self._tree and is_wanted and (found := files.trees(self._tree)):
            self._trees = LoggedTrees(found, self.logged, options.burn_in)
            if not self._trees and not self._fixed:
                self._notes.append(f"{found[0].path} has no tree after the burn-in.")

    @property
    def inputs(self) -> list[Path]:
        outputs = [path for run in self.runs for path in run.files.values()]
        return [self._xml, *self._analysis.other_inputs(), *outputs]

    def summary(self) -> RunSummary:
        if not self.logged or not self._models:
            return self._run_summary([])
        main = self._models[0]
        sharing = [each for each in self._models if each.diffusion.tree is self._tree]
        owner = f"{main.model.name}." if len(sharing) > 1 else ""
        if isinstance(main, DiffusionAnalysis):
            return self._of_diffusion(main, self.logged, f"{owner}traits")
        return self._of_factors(self.logged, f"{owner}factors")

    def beside(self, summary: TraitSummary) -> TraitSummary:
        """The summary of another analysis, with this one's correlations added."""
        if not self.logged or not self._models:
            cause = f"{self._xml} has no logged model of traits to compare."
            raise PfaError(f"{cause}\n  Fix: Give the XML of a factor or diffusion analysis.")
        main = self._models[0]
        check_same_traits(self._xml, main.traits, summary.traits)
        found = [find_factors(x, self.logged, self._options.align) for x in self._factor_models]
        for each in found:
            each.relabel_log()
        if isinstance(main, DiffusionAnalysis):
            correlations = diffusion_correlations(main, self.logged)
        else:
            correlations = factor_correlations(found[0])
        columns = diagnostics.diagnose(self.logged)
        converged, _ = diagnostics.verdict(self.logged, columns, self._analysis.mcmc.proposals)
        return with_compared(summary, self._xml, correlations, self._evidence, converged=converged)

    def _of_diffusion(self, main: DiffusionAnalysis, logged: Logged, attribute: str) -> RunSummary:
        for each in self._factor_models:
            find_factors(each, logged, self._options.align).relabel_log()
        plain = self._run_summary(description.diffusion_sentences(main))
        run = with_traits(plain, main, logged, diffusion_correlations(main, logged))
        if self._trees and run.tree:
            run = with_node_traits(run, main, logged, self._trees, attribute, self._stack)
        if not main.knows_every_cell:
            self._notes.append("Imputed cells and ancestors need a <precisionGibbsOperator>.")
        elif run.ancestral is None:
            self._notes.append(f"Imputed cells and ancestors {_NEED_TREES}")
        elif self._trees:
            self._note_few_trees(len(self._trees.paired_with(logged)[1]), logged)
        return run

    def _of_factors(self, logged: Logged, attribute: str) -> RunSummary:
        found = [find_factors(each, logged, self._options.align) for each in self._factor_models]
        factors = found[0]
        chosen = choose_draws(factors, self._fixed, self._trees, attribute)
        for each in found:
            each.relabel_log()
        self._notes += description.relabelling_notes(factors, self._options.align)
        if chosen is None:
            self._notes.append(f"Factors, imputed cells and ancestors {_NEED_TREES}")
        else:
            self._note_few_trees(len(chosen.rows), logged)
        run = with_loadings(self._run_summary(description.factor_sentences(factors)), factors)
        if chosen is None:
            return run
        return with_factors(run, self._analysis, factors, chosen, self._tip, self._stack)

    def _note_few_trees(self, count: int, logged: Logged) -> None:
        if count < min(FEWEST_DRAWS, len(logged.kept_rows)):
            self._notes.append(
                f"Ancestors and imputed cells rest on only {count} trees. Log trees more often, "
                "or run for longer."
            )

    def _chosen_first(self, models: list[Model]) -> list[Model]:
        wanted, names = self._options.model, [each.model.name for each in models]
        if wanted is not None and wanted not in names:
            remedy = f"Choose among {some(names)}." if names else "Leave out --model."
            raise PfaError(f"{self._xml} has no model '{wanted}'.\n  Fix: {remedy}")
        if wanted is None and len(models) > 1:
            self._notes.append(f"The tables are for '{names[0]}'. Choose another with --model.")
        return sorted(models, key=lambda each: each.model.name != wanted)

    def _main_tree(self) -> TreeModel | None:
        logged = [log.tree for log in self.runs[0].files if isinstance(log, TreeLog)]
        trees = [*(each.diffusion.tree for each in self._models), *logged]
        return next(iter([*trees, *self._analysis.every(TreeModel)]), None)

    def _run_summary(self, model_in_words: list[str]) -> RunSummary:
        analysis, logged, trees = self._analysis, self.logged, self._trees
        tree, sentences = None, []
        if self._fixed:
            tree = without_factors(self._fixed)
        elif trees:
            tree = trees.most_credible(self._stack)
        if self._tree:
            sampled = None if self._fixed else len(trees or ())
            sentences += description.tree_sentences(self._tree, analysis, sampled)
        sentences += [*model_in_words, *description.prior_sentences(analysis)]
        columns, converged, verdict = None, False, ["No log holds values to judge the run by."]
        if logged:
            columns = diagnostics.diagnose(logged)
            converged, verdict = diagnostics.verdict(logged, columns, analysis.mcmc.proposals)
            sentences.append(description.run_sentence(logged))
            self._notes += description.length_notes(logged, analysis.mcmc.chain_length)
        if self._evidence:
            sentences.append(f"The evidence for each K is from {self._evidence[0].name}.")
        return RunSummary(
            title=self._xml.stem,
            description=sentences,
            verdict=verdict,
            converged=converged,
            tree=tree,
            traces=diagnostics.traces(logged, columns) if logged and columns else [],
            burn_in_state=logged.first_kept_state(0) if logged else 0,
            evidence=self._evidence[1] if self._evidence else None,
            columns=columns,
            notes=self._notes,
        )
