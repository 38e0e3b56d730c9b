"""Everything that works around nglview 4.0.1. No other module imports it.

nglview supplies the browser with NGL and a stage. Scenes go there as bytes in a synced trait, and
`scene.js` draws them: several times quicker than nglview's own formats, and with no limit of
99,999 atoms. This uses private names, so the `notebook` extra pins the version.
"""

import sys
import types
from collections.abc import Callable
from importlib import resources
from typing import Any

import ipywidgets as ipw
import traitlets
from IPython.utils.capture import capture_output

from nexus_framework.support.extras import require

# nglview 4.0.1 asks the browser for a front end 4.0, but ships 3.1.5, and so draws nothing.
_FRONT_END = "3.1.5"

if "nglview" not in sys.modules:
    _front_end = types.ModuleType("nglview._frontend")
    vars(_front_end)["__frontend_version__"] = _FRONT_END
    sys.modules[_front_end.__name__] = _front_end
with capture_output():  # the import displays a hidden widget
    _nglview = require("nglview", extra="notebook", purpose="the 3D view")
_NGLWidget: Any = _nglview.NGLWidget


class Canvas(_NGLWidget):
    """Draws `scene`, and calls `on_click` with the message of each click."""

    # Set here too, for the user who imported nglview before us.
    _model_module_version = traitlets.Unicode(_FRONT_END).tag(sync=True)
    _view_module_version = traitlets.Unicode(_FRONT_END).tag(sync=True)

    scene = traitlets.Dict().tag(sync=True)

    def __init__(self, on_click: Callable[[dict[str, Any]], None]) -> None:
        self._on_click = on_click
        super().__init__()
        self.on_msg(self._receive)
        code = resources.files(__package__).joinpath("scene.js").read_text(encoding="utf-8")
        self._start = self._get_remote_call_msg("executeCode", args=[code], fire_embed=True)
        self._ngl_msg_archive = [self._start]  # replayed for a saved view, which has no kernel

    def _initialize_threads(self) -> None:
        """nglview's polling threads never end, and would keep every view in memory."""

    def _create_player(self) -> None:
        """The front end needs one, though it stays hidden. nglview's can never be freed."""
        self._iplayer = ipw.HBox([ipw.Play(), ipw.IntSlider()])

    def _receive(self, _widget: object, message: dict[str, Any], _buffers: object) -> None:
        if message.get("type") == "request_loaded":  # from each new display, and after a reload
            self.send(self._start)
        elif message.get("type") in ("pick", "save"):
            self._on_click(message)
