"""The command line. The one place where errors become messages and exit codes."""

import gc
import os
import signal
import sys
import warnings
from importlib.util import find_spec
from typing import NoReturn

from streamsort.base.errors import BudgetExceeded, InputError, StreamsortError
from streamsort.base.printing import printable

__all__ = ["main"]


def main() -> NoReturn:
    # We need neither numpy's BLAS threads nor pandas, which pyarrow would import. Both are costly.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if _has_pyarrow_21():  # whose own allocator takes half as much again for large Parquet pages
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    if any(argument.startswith("--master") for argument in sys.argv):  # PySpark does need pandas
        warnings.filterwarnings("ignore", category=FutureWarning, module="pyspark")
    else:
        sys.meta_path.insert(0, _NoPandas())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    sys.setswitchinterval(0.0005)  # a thread that leaves a kernel should not wait long for the GIL
    gc.set_threshold(200_000)  # collecting garbage during imports only slows them
    code = run(sys.argv[1:])
    gc.freeze()  # skips the last collection, at exit
    sys.exit(code)


def run(arguments: list[str]) -> int:
    try:
        from streamsort.cli.app import invoke

        invoke(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt as error:
        return _fail("interrupted.", error, 130)
    except StreamsortError as error:
        code = 3 if isinstance(error, BudgetExceeded) else 2 if isinstance(error, InputError) else 1
        return _fail(error.message, error, code)
    except OSError as error:
        return _fail(f"{error.filename or 'error'}: {error.strerror or error}.", error, 1)
    except MemoryError as error:
        return _fail("the machine ran out of memory. Give a lower --memory.", error, 1)
    except Exception as error:
        if not hasattr(error, "exit_code"):  # typer's own: a usage error, or a request to exit
            raise
        if hasattr(error, "show"):
            error.show()
        return int(error.exit_code)
    return 0


def _fail(message: str, error: BaseException, code: int) -> int:
    shown = "\n".join(map(printable, message.split("\n")))
    print("streamsort:", shown, *getattr(error, "__notes__", ()), file=sys.stderr)
    return code


class _NoPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name=name)


def _has_pyarrow_21() -> bool:
    """It picks its allocator as it is imported, and importlib.metadata is slow to load."""
    package = find_spec("pyarrow")
    if package is None or package.origin is None:
        return False
    beside = os.listdir(os.path.dirname(os.path.dirname(package.origin)))
    return any(name.startswith("pyarrow-21.") for name in beside)
