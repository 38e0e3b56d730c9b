import pytest


@pytest.fixture(autouse=True)
def no_structures(monkeypatch, request):
    """Uncompiled, the report's pictures take seconds; and they have their own tests."""
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr("nexus_plugins.writers.report.structures._image", lambda *_: "in tests")
