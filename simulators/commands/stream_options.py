"""Options that `simulate` and `replay` share."""

import click

speed_option = click.option(
    "--speed",
    type=click.FloatRange(0, min_open=True),
    default=1.0,
    metavar="X",
    help="Stream X times faster than real time.",
)
wait_option = click.option("--wait", is_flag=True, help="Start once both streams have a consumer.")
