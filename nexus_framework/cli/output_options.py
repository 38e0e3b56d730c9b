"""The option that the commands which write single files share."""

from nexus_framework.cli import common

force_option = common.option(
    "Output", "--force", None, "Also replace a trajectory or a side file that Nexus did not write."
)
