from tests.cli.conftest import nexus, nexus_process  # noqa: F401
from tests.readers.conftest import save  # noqa: F401
