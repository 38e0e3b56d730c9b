import pytest

import nexus_framework as nf
from tests import drawing


@pytest.fixture(scope="module")
def given_links():
    nf.register(drawing.GivenLinks)
    yield
    nf.unregister(drawing.GivenLinks.name)
