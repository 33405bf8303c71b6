"""The ``boundcalc`` command, also run as ``python -m boundcalc``."""

import gc
import sys

from boundcalc.base.errors import INTERNAL_ERROR, internal_error_text


def main() -> None:
    # Imports make many objects and no garbage, and collecting while they run doubles start-up.
    gc.set_threshold(500_000)
    try:
        from boundcalc.cli import cli

        cli(prog_name="boundcalc")
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    except Exception as error:  # before the command group could take over
        print(internal_error_text(error), file=sys.stderr)
        raise SystemExit(INTERNAL_ERROR) from None
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
