"""The widgets in real JupyterLab. Only pixels can show that nglview draws anything."""

import importlib.util
import os

import numpy as np
import pytest
from scipy.ndimage import binary_erosion, distance_transform_edt

import nexus_framework as nf
from tests.widgets.lab import LAPTOP, PHONE, Notebook, chromium, find_browser, jupyter_lab, wait_for
from tests.widgets.systems import write_xyz

pytestmark = pytest.mark.browser

EXPLORE = "from nexus_framework.widgets import explore\nexplorer = explore({})\nexplorer"
BAND = "'band.xyz', dim=2, link='A-A', cutoff=1.245, percolation_dimension=1"
VIEW = f"""import nexus_framework as nf
from nexus_framework.widgets import view_clusters
view = view_clusters(nf.find_clusters({BAND}, frames=0))
view"""


def band_and_block(gap):
    """In two dimensions: a band that wraps along x unless `gap` cuts it, and a block below."""
    band = np.indices((12, 3)).reshape(2, -1).T + np.array([0.5, 7.5])
    band[band[:, 0] == 0.5, 0] += gap - 1
    block = np.indices((3, 3)).reshape(2, -1).T + np.array([2.0, 2.0])
    return nf.Frame(positions=[*band, *block], symbols="A", lattice=[12, 12])


@pytest.fixture(scope="module")
def open_notebook(tmp_path_factory):
    missing = [n for n in ("nglview", "playwright", "PIL") if not importlib.util.find_spec(n)]
    if missing or not find_browser():
        reason = f"needs {', '.join(missing) or 'Chromium on PATH, or in NEXUS_TEST_BROWSER'}"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    folder = tmp_path_factory.mktemp("lab")
    frames = [band_and_block(gap) for gap in (1, 1.25, 1.25)]
    write_xyz(folder / "band.xyz", [f.replace(lattice=[12, 12, 1]) for f in frames])
    with jupyter_lab(folder) as server, chromium() as browser:
        yield lambda: Notebook(browser, server, folder)


@pytest.fixture(scope="module")
def shared_notebook(open_notebook):
    notebook = open_notebook()
    yield notebook
    notebook.close()


@pytest.fixture
def notebook(shared_notebook):
    """Fails the test if the browser's console reported any error."""
    shared_notebook.errors.clear()
    yield shared_notebook
    shared_notebook.clear()
    assert shared_notebook.errors == []


@pytest.fixture
def band(notebook):
    notebook.run(EXPLORE.format(BAND))
    return notebook


def is_same_picture(one, other):
    return (np.abs(one - other).max(axis=-1) > 120).mean() < 0.002


def warm(pixels):
    """Vermilion, the color of the first label. Finite clusters are paler."""
    red, green, blue = np.moveaxis(pixels, -1, 0)
    return (red > green + 50) & (red > 3 * blue)


def pale(pixels):
    saturation = np.ptp(pixels, axis=-1) / pixels.max(axis=-1).clip(1)
    return binary_erosion((saturation > 0.15) & ~warm(pixels))  # without the edges of the warm


def numbers(notebook, expected):
    """Waits for the first row of numbers to begin with the expected cells."""
    cells = notebook.page.locator(".nexus-numbers tbody tr:first-child td")
    wait_for(lambda: cells.all_inner_texts()[: len(expected)] == expected, expected)


def press(notebook, slider, key):
    with notebook.redrawing():
        notebook.control(slider, ".noUi-handle").press(key)


def click_on(notebook, mask):
    """Click well inside the pixels of a mask."""
    y, x = np.unravel_index(distance_transform_edt(mask).argmax(), mask.shape)
    with notebook.redrawing():
        notebook.canvas.click(position={"x": int(x), "y": int(y)})


def test_the_example_is_drawn_and_runs_to_plots(notebook):
    notebook.run(EXPLORE.format(""))
    pixels = notebook.pixels()
    assert warm(pixels).sum() > 2000
    assert pale(pixels).sum() > 500

    notebook.tab("Rule")
    with notebook.redrawing():
        notebook.type("coordination", "6-4")
    notebook.page.locator(".nexus-error", has_text="from low to high").wait_for()
    assert np.ptp(notebook.pixels()[5:-5, 5:-5]) == 0
    with notebook.redrawing():
        notebook.type("coordination", "4-6")
    assert is_same_picture(notebook.pixels(), pixels)

    notebook.tab("Run")
    notebook.control("run").click()
    notebook.page.locator(".nexus-status", has_text="Done: 10 frames").wait_for()
    notebook.page.wait_for_function("document.querySelector('.nexus-results img').naturalWidth")
    assert notebook.python("explorer.results.n_frames") == 10


def test_the_sliders_change_the_picture_and_the_numbers_and_keep_the_camera(band):
    numbers(band, ["A-A", "yes", "2", "36"])
    assert band.python("explorer.options['cutoff']") == 1.245, "the slider must not round it"
    box, first_camera = band.canvas.bounding_box(), band.camera()
    band.page.mouse.move(box["x"] + 30, box["y"] + 150)
    band.page.mouse.down()
    band.page.mouse.move(box["x"] + 60, box["y"] + 170, steps=3)
    band.page.mouse.up()
    camera = band.camera()
    assert camera != first_camera
    assert warm(band.pixels()).sum() > 1000

    press(band, "frame", "ArrowRight")
    numbers(band, ["A-A", "no", "2", "36"])
    assert warm(band.pixels()).sum() == 0
    assert pale(band.pixels()).sum() > 1000

    press(band, "cutoff", "ArrowRight")
    numbers(band, ["A-A", "yes", "2", "36"])
    assert warm(band.pixels()).sum() > 1000
    assert 1.25 <= band.python("explorer.options['cutoff']") <= 1.26

    band.control("play", "button").first.click()
    band.page.locator(".nexus-numbers", has_text="frame 2").wait_for()
    assert band.camera() == camera
    band.page.locator(".nexus-fit").click()
    assert band.camera() == pytest.approx(first_camera, abs=1e-6)


def test_a_click_on_an_atom_or_a_row_singles_out_the_cluster(band):
    pixels, camera = band.pixels(), band.camera()
    block_y, block_x = np.argwhere(pale(pixels)).mean(axis=0)
    band_y, band_x = np.argwhere(warm(pixels)).mean(axis=0)
    assert block_y > band_y, "y points up"
    assert block_x < band_x, "x points right"

    click_on(band, pale(pixels))
    assert band.python("explorer.selected.indices") == list(range(36, 45))
    assert warm(band.pixels()).sum() == 0
    assert pale(band.pixels()).sum() > 200
    band.page.locator("tr[aria-selected=true]", has_text="compact").wait_for()

    with band.redrawing():
        band.page.locator("tr[data-row]", has_text="chain").click()
    assert band.python("explorer.selected.size") == 36
    assert pale(band.pixels()).sum() == 0

    with band.redrawing():
        band.canvas.click(position={"x": 8, "y": 200})
    assert band.python("explorer.selected") is None
    assert is_same_picture(band.pixels(), pixels)
    assert band.camera() == camera


def test_the_saved_image_is_seen_from_where_the_camera_is(band):
    with band.redrawing():
        band.python("explorer.update(view='30,40,10')")
    assert band.page.locator(".nexus-tripod text").all_text_contents() == ["x", "y"]
    band.page.locator(".nexus-save").click()
    band.page.locator(".nexus-note", has_text='clusters.png, from view="30,40,10"').wait_for()
    assert band.python("open('clusters.png', 'rb').read(4)[1:].decode()") == "PNG"


def test_nothing_sticks_out_of_a_phone(band):
    band.page.set_viewport_size(PHONE)
    try:
        band.command("application:toggle-left-area")
        explorer = band.page.locator(".nexus-explorer")
        wait_for(lambda: 250 < explorer.bounding_box()["width"] < PHONE["width"], "a narrow page")
        wait_for(lambda: explorer.evaluate("(el) => el.scrollWidth <= el.clientWidth + 2"), "a fit")
    finally:
        band.command("application:toggle-left-area")
        band.page.set_viewport_size(LAPTOP)


def test_the_view_alone_is_drawn_each_time_that_it_is_displayed(notebook):
    notebook.run(VIEW)
    assert warm(notebook.pixels()).sum() > 1000
    notebook.run("view")
    assert warm(notebook.pixels()).sum() > 1000


def test_an_error_in_our_script_would_fail_these_tests(band):
    band.python("setattr(explorer._viewport.canvas, 'scene', {'balls': {}})")
    # Playwright delivers the console's messages only during its own calls.
    wait_for(lambda: band.page.title() and band.errors, "the error to be noted")
    assert "nexus-scene.js" in band.errors[0]
    band.errors.clear()


def test_the_view_is_drawn_for_a_user_who_imported_nglview_first(open_notebook):
    notebook = open_notebook()  # its console has the errors of nglview's own hidden widget
    notebook.run(f"import nglview\n{VIEW}")
    assert warm(notebook.pixels()).sum() > 1000
    notebook.close()
