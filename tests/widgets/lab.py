"""A real JupyterLab on loopback, and a page of it in headless Chromium."""

import contextlib
import importlib.util
import io
import itertools
import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time

import numpy as np
import pytest

PATIENCE = 240  # seconds; the first cell may have to compile every kernel on a busy machine
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}

_QUIET_BROWSER = [
    "--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-background-networking",
    "--disable-component-update", "--disable-sync", "--disable-quic", "--no-first-run",
]  # fmt: skip
# JupyterLab logs errors of its own, such as a request that timed out. These are ours.
_OUR_ERRORS = re.compile("nexus-scene|nglview|widget|NGL|THREE|WebGL")
_notebook_numbers = itertools.count()

# Not importorskip: nglview must first be imported by the module that repairs it.
needs_notebook_extra = pytest.mark.skipif(
    importlib.util.find_spec("nglview") is None, reason="needs the notebook extra"
)


def find_browser():
    names = [os.environ.get("NEXUS_TEST_BROWSER"), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, filter(None, names))), None)


def wait_for(condition, what):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return value


def jupyter_environment(folder):
    """Keeps Jupyter away from the user's own settings and kernels."""
    names = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    return {name: str(folder / f".{name.lower()}") for name in names}


@contextlib.contextmanager
def jupyter_lab(folder):
    """Serve `folder`; yields the address and the token."""
    token, environment = secrets.token_hex(16), jupyter_environment(folder)
    command = [
        sys.executable, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1", "--port=0",
        f"--IdentityProvider.token={token}", f"--ServerApp.root_dir={folder}",
        "--LabApp.expose_app_in_browser=True", "--LabApp.news_url=",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]  # fmt: skip
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")
    settings = folder / ".jupyter_config_dir/lab/user-settings/@jupyterlab/apputils-extension"
    settings.mkdir(parents=True, exist_ok=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    log = folder / ".server.log"
    with log.open("w") as output:
        server = subprocess.Popen(
            command, env=os.environ | environment, stdout=output, stderr=output
        )

    def address():
        assert server.poll() is None, log.read_text()
        for path in folder.glob(f".jupyter_runtime_dir/jpserver-{server.pid}.json"):
            with contextlib.suppress(ValueError):
                return json.loads(path.read_text())["url"]

    try:
        yield wait_for(address, "JupyterLab to start"), token
    finally:
        server.terminate()
        server.wait(PATIENCE)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=_QUIET_BROWSER)
        try:
            yield browser
        finally:
            browser.close()


class Notebook:
    """A new notebook, open in a page. `errors` holds the console's errors from widgets."""

    def __init__(self, browser, server, folder):
        import nbformat

        url, token = server
        name = f"test-{next(_notebook_numbers)}"
        content = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell()])
        content.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(content, folder / f"{name}.ipynb")
        self.errors = []
        self.page = page = browser.new_page(viewport=LAPTOP)
        page.set_default_timeout(1000 * PATIENCE)
        page.goto(f"{url}lab/workspaces/{name}/tree/{name}.ipynb?token={token}")
        self._wait_for_kernel()
        page.on("pageerror", lambda error: self._note(f"{error.message} {error.stack}"))
        page.on("console", self._note_message)

    def run(self, code):
        """Make `code` the notebook's one cell, run it, and wait for its 3D view."""
        self.clear()
        self.page.evaluate(
            "(c) => jupyterapp.shell.currentWidget.model.cells.get(0).sharedModel.setSource(c)",
            code,
        )
        self.command("notebook:run-all-cells")
        self.wait_until_drawn()

    def clear(self):
        self.command("notebook:clear-all-cell-outputs")
        self.canvas.wait_for(state="detached")

    def _note(self, error):
        if _OUR_ERRORS.search(error):
            self.errors.append(error)

    def _note_message(self, message):
        if message.type == "error":
            self._note(f"{message.text} ({message.location['url']})")

    def _wait_for_kernel(self):
        self.page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status"
            " === 'idle'"
        )

    def command(self, name, **arguments):
        self.page.evaluate("([n, a]) => { jupyterapp.commands.execute(n, a) }", [name, arguments])

    def python(self, expression):
        """The value of an expression in the notebook's kernel, by way of JSON."""
        reply = self.page.evaluate(
            """async (code) => {
                const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
                const request = { code: "", silent: true, user_expressions: { code } };
                return (await kernel.requestExecute(request).done).content.user_expressions.code;
            }""",
            f"__import__('json').dumps({expression}).encode().hex()",
        )
        assert reply["status"] == "ok", reply
        return json.loads(bytes.fromhex(reply["data"]["text/plain"].strip("'")))

    def control(self, name, part=""):
        return self.page.locator(f".nexus-control-{name} {part}")

    def type(self, name, text):
        self.control(name, "input").fill(text)
        self.control(name, "input").press("Enter")

    def tab(self, title):
        self.page.locator(".nexus-tabs .lm-TabBar-tab", has_text=title).click()

    @property
    def canvas(self):
        return self.page.locator(".nexus-canvas").first

    def wait_until_drawn(self):
        drawn = self.page.locator(".nexus-canvas[data-scene][data-sized]")
        failed = self.page.locator("[data-mime-type='application/vnd.jupyter.stderr'] .ansi-red-fg")
        drawn.or_(failed).first.wait_for()
        assert not failed.count(), self.page.locator(".jp-OutputArea").all_inner_texts()
        self._paint()

    @contextlib.contextmanager
    def redrawing(self):
        """Waits, after the block, for a new scene to be painted."""
        before = self.canvas.get_attribute("data-scene")
        yield
        self.page.locator(f".nexus-canvas:not([data-scene='{before}'])").wait_for()
        self._paint()

    def _paint(self):
        self.canvas.evaluate(
            """async (el) => {
                do await new Promise(requestAnimationFrame);
                while (el.nexusStage.viewer.renderPending);
            }"""
        )

    def pixels(self):
        """(height, width, 3) integers: the 3D view without what is laid over it."""
        from PIL import Image

        # NGL smooths a still picture some time later, or on a busy machine never; so not here.
        self.canvas.evaluate("(el) => el.nexusStage.viewer.setSampling(-1)")
        self._paint()
        png = self.canvas.screenshot(
            style=".nexus-view > .widget-html, .nexus-tripod { opacity: 0 }"
        )
        return np.asarray(Image.open(io.BytesIO(png)).convert("RGB")).astype(int)

    def camera(self):
        self._paint()  # NGL brings its matrices up to date only when it paints
        return self.canvas.evaluate(
            "(el) => [...el.nexusStage.viewerControls.getOrientation().elements]"
        )

    def close(self):
        self.page.evaluate("() => jupyterapp.shell.currentWidget.sessionContext.shutdown()")
        self.page.close()
