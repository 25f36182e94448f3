"""Builds the Cython kernels. Everything else about the package is in pyproject.toml."""

import os
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("cython_kernels")
NATIVE = KERNELS / "native"

# No -march and no -ffast-math: one build must run, and give right answers, on any node.
COMPILE_FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-wrapv", "-ffp-contract=fast", "-Wno-psabi"]
DIRECTIVES = {
    "language_level": 3,
    "auto_pickle": False,
    "cdivision": True,
    "cpow": True,
    "boundscheck": False,
    "wraparound": False,
}


def extension(source: Path) -> Extension:
    module = Extension(
        f"{KERNELS}.{source.stem}",
        [str(source)],
        include_dirs=[str(NATIVE), numpy.get_include()],
        depends=[str(header) for header in NATIVE.glob("*.h")],
        extra_compile_args=COMPILE_FLAGS,
        libraries=["m"],
    )
    if source.stem == "simd":
        module.sources += sorted(str(path) for path in NATIVE.glob("*.c"))
    if source.stem == "sequence_likelihood":
        module.libraries.append("pthread")
    if source.stem == "rng":
        root = Path(numpy.__file__).parent
        module.library_dirs = [str(root / "random" / "lib"), str(root / "_core" / "lib")]
        module.libraries = ["npyrandom", "npymath", "m"]
    return module


if __name__ == "__main__":
    cores = min(os.cpu_count() or 1, 8)
    setup(
        ext_modules=cythonize(
            [extension(source) for source in sorted(KERNELS.glob("*.pyx"))],
            build_dir="build/cython",
            compiler_directives=DIRECTIVES,
            nthreads=cores,
        ),
        options={"build_ext": {"parallel": cores}},
    )
