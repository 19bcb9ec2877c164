"""The command ``adaridge``. Each command imports what it needs when it runs, so that all start quickly."""

import atexit
import errno
import gc
import warnings
from functools import partial
from typing import Any

import click

from adaridge._cli.association import select_snps
from adaridge._cli.plugins import plugins
from adaridge._cli.segment import segment
from adaridge._cli.select import select
from adaridge._cli.terminal import say
from adaridge._core import __version__

INTERRUPTED = 130
# With Python's usual number, a table of many small samples spends a tenth of its time collecting.
_OBJECTS_TO_A_COLLECTION = 20_000


class _Commands(click.Group):
    """Ends a failed command with its cause on one line."""

    def resolve_command(self, ctx: click.Context, args: list[str]) -> tuple[Any, Any, list[str]]:
        """Genotypes have options of their own, so ``select --bfile`` is a command of its own."""
        name, command, rest = super().resolve_command(ctx, args)
        genotypes = command is select and any(word.partition("=")[0] == "--bfile" for word in rest)
        return name, select_snps if genotypes else command, rest

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
                return super().invoke(ctx)
        except click.UsageError as error:
            say(f"Error: {error.format_message()}")
            ctx.exit(error.exit_code)
        except OSError as error:
            if error.errno == errno.EPIPE:
                raise
            cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        except (ValueError, TypeError, ImportError) as error:
            cause = str(error)
        except MemoryError as error:
            cause = f"out of memory. {error}"
        except KeyboardInterrupt:
            say("Interrupted.")
            ctx.exit(INTERRUPTED)
        say(f"Error: {cause}")
        ctx.exit(1)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="adaridge", message="%(prog)s %(version)s")
def main() -> None:
    """Segmentation and variable selection with L0 penalties, by the adaptive ridge."""
    # The last collections at exit would walk all of NumPy and polars, for a sixth of a short run.
    atexit.register(gc.freeze)
    click.get_current_context().call_on_close(partial(gc.set_threshold, *gc.get_threshold()))
    gc.set_threshold(_OBJECTS_TO_A_COLLECTION)


main.add_command(segment)
main.add_command(select)
main.add_command(plugins)
