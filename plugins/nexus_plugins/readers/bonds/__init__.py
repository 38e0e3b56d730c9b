"""Files that hold bonds alone."""

import nexus_framework as nf


@nf.hookimpl
def nexus_readers() -> list[type[nf.Reader]]:
    return []
