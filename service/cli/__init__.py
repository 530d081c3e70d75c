"""The `faultcast` command. Each command imports its heavy parts itself, so that help is quick."""

import atexit
import gc
import os
import sys
import traceback


def main() -> None:
    # The matrices are tiny, and BLAS threads only cost memory. It must be set before numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports, files and batches make thousands of objects and no garbage, so collecting often, or
    # at exit, only costs time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    from service.domain.errors import UserError

    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        from service.cli.app import command

        command(prog_name="faultcast")
    except UserError as error:
        print(f"faultcast: {error}", file=sys.stderr)
        sys.exit(2)
    except Exception:
        # Python would exit with 1, which from `gate` means "at risk".
        traceback.print_exc()
        print("faultcast: an unexpected error stopped the command", file=sys.stderr)
        sys.exit(2)
