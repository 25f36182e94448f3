"""Writes the simulated examples in configs/ again: their data, and the XML of `pfa init`.

Usage: python scripts/make_examples.py
"""

import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

CONFIGS = Path(__file__).resolve().parents[1] / "configs"


@dataclass(frozen=True)
class Example:
    name: str
    about: str
    factors: int
    seed: int
    design: str
    """Options for `pfa simulate`."""
    inputs: str
    """Arguments for `pfa init`, with {} for the data's folder."""
    ordinal: str = ""
    """Both commands take this in the same form."""

    def simulate_arguments(self) -> list[str]:
        return f"simulate -o {self.name} --seed {self.seed} {self.design} {self._shared}".split()

    def init_arguments(self) -> list[str]:
        inputs = self.inputs.replace("{}", self.name)
        return f"init {inputs} -o {self.name}.xml {self._shared}".split()

    @property
    def _shared(self) -> str:
        ordinal = f" --ordinal {self.ordinal}" if self.ordinal else ""
        return f"--factors {self.factors} --overwrite{ordinal}"

    def labelled(self, xml: str) -> str:
        comment = (
            f"<!-- {self.about}\n"
            f"     The data are SIMULATED; the true values are in {self.name}/true. -->\n"
        )
        return xml.replace("<beast>", f"{comment}<beast>", 1)


EXAMPLES = [
    Example(
        "flowers",
        "Flowers: 30 species, with ten continuous traits, one binary and one ordinal.",
        factors=2,
        seed=5,
        design="--taxa 30 --binary anthocyanins --continuous orientation,spur_length,blade_length,"
        "sepal_length,spur_chroma,spur_hue,spur_brightness,blade_chroma,blade_hue,blade_brightness",
        inputs="{}/traits.csv --tree {}/tree.nwk",
        ordinal="pollinator=bee,bird,moth",
    ),
    Example(
        "fish",
        "Live-bearing fish: 98 species, 11 traits of which five are discrete, 182 missing cells.",
        factors=3,
        seed=1,
        design="--taxa 98 --missing 182 --binary dichromatism,courtship,superfetation,ornaments "
        "--continuous matrotrophy,gonopodium,male_length,male_mass,female_length,female_mass",
        inputs="{}/traits.csv --tree {}/tree.nwk",
        ordinal="display=none,simple,elaborate",
    ),
    Example(
        "fins",
        "Fins: 24 species, with DNA and 13 landmarks on each of three fins; two lack a fin.",
        factors=3,
        seed=1,
        design="--taxa 24 --landmarks pectoral=13 --landmarks dorsal=13 --landmarks anal=13 "
        "--missing-structures 2 --sites 1000",
        inputs="{}/pectoral.tps {}/dorsal.tps {}/anal.tps --alignment {}/alignment.fasta",
    ),
]


def main() -> None:
    for example in EXAMPLES:
        shutil.rmtree(CONFIGS / example.name, ignore_errors=True)
        for arguments in (example.simulate_arguments(), example.init_arguments()):
            subprocess.run([sys.executable, "-m", "pfa", *arguments], cwd=CONFIGS, check=True)
        xml = CONFIGS / f"{example.name}.xml"
        xml.write_text(example.labelled(xml.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
