"""Compiles each of kernels/*.pyx into the package, as streamsort._kernels.NAME."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

if sys.platform == "win32":
    raise SystemExit("streamsort needs Linux or macOS. On Windows, run it in WSL: wsl --install")

PACKAGE = "streamsort._kernels"
# Most of what Cython generates is its support for memory views. This module holds it once for all.
SHARED = f"{PACKAGE}._shared"
CORES = min(os.cpu_count() or 1, 8)

largest_first = sorted(Path("kernels").glob("*.pyx"), key=os.path.getsize, reverse=True)
extensions = [Extension(SHARED, ["build/cython/_shared.c"], extra_compile_args=["-O1", "-g0"])] + [
    Extension(f"{PACKAGE}.{source.stem}", [str(source)], extra_compile_args=["-O3", "-g0"])
    for source in largest_first
]

if __name__ == "__main__":  # Cython's worker processes may import this file
    os.makedirs("build/cython", exist_ok=True)
    setup(
        ext_modules=cythonize(
            extensions,
            build_dir="build/cython",
            include_path=["kernels"],
            nthreads=CORES,
            shared_utility_qualified_name=SHARED,
            compiler_directives={
                "language_level": 3,
                "auto_pickle": False,
                "binding": False,
                "boundscheck": False,
                "wraparound": False,
                "initializedcheck": False,
                "cdivision": True,
            },
        ),
        options={"build_ext": {"parallel": CORES}},
    )
