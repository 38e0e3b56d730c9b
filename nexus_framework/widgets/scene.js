// Draws the scenes that viewport.py packs. nglview evaluates this with `this` as its view and `NGL`
// in scope, and may do so more than once for one view.
((view) => {
  if (view.nexusStarted) return;
  view.nexusStarted = true;

  const MOST_SHAPES_TO_SMOOTH = 20000;
  const VEIL = { opacity: 0.31 }; // NGL lets clicks pass through anything fainter than 0.3
  const { stage, el } = view;
  const { viewer } = stage;
  let buffers = [];
  let drawn = null;
  let waiting = false;

  const array = (Type, data) =>
    new Type(data.buffer.slice(data.byteOffset, data.byteOffset + data.byteLength));
  const floats = (data) => array(Float32Array, data);
  const colors = (data) => new Float32Array(array(Uint8Array, data)).map((value) => value / 255);
  // The type "ignore" keeps NGL's own click and hover handlers away from these shapes.
  const picking = (part) => ({
    type: "ignore",
    rows: array(Int32Array, part.rows),
    atoms: array(Int32Array, part.atoms),
  });

  const balls = (part, style) =>
    new NGL.SphereBuffer(
      {
        position: floats(part.centers),
        color: colors(part.colors),
        radius: floats(part.radii),
        picking: picking(part),
      },
      style,
    );

  const sticks = (part, style) =>
    new NGL.CylinderBuffer(
      {
        position1: floats(part.starts),
        position2: floats(part.ends),
        color: colors(part.start_colors),
        color2: colors(part.end_colors),
        radius: floats(part.radii),
        picking: picking(part),
      },
      { openEnded: false, ...style },
    );

  // Our rotations have the rows right, up and toward the viewer. NGL looks along z, with x left.
  const mirrored = (rows) => rows.map((row, k) => row.map((part) => (k === 1 ? part : -part)));

  function rotation() {
    const { quaternion } = viewer.rotationGroup;
    const { elements } = new NGL.Matrix4().makeRotationFromQuaternion(quaternion);
    return mirrored([0, 1, 2].map((k) => [elements[k], elements[k + 4], elements[k + 8]]));
  }

  const tripod = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  tripod.setAttribute("class", "nexus-tripod");
  tripod.setAttribute("viewBox", "-40 -40 80 80");
  function drawTripod() {
    const [right, up] = rotation();
    const arrow = (name, k) => {
      const length = Math.hypot(right[k], up[k]);
      if (length < 0.1) return "";
      const turn = (Math.atan2(-up[k], right[k]) * 180) / Math.PI;
      const [tip, reach] = [25 * length, 25 + 8 / length];
      return `<path d="M0 0H${tip}l-5 -2v4l5 -2" transform="rotate(${turn})"/>
        <text x="${reach * right[k]}" y="${-reach * up[k]}">${name}</text>`;
    };
    const isShown = view.model.get("scene").radius;
    tripod.innerHTML = isShown ? [..."xyz"].slice(0, drawn?.dim ?? 0).map(arrow).join("") : "";
  }

  const narrowness = () => Math.min(1, viewer.width / viewer.height || 1);

  // Take in the whole scene; if `turn`, from the side that it asks for.
  function fit(turn = true) {
    if (!drawn) return;
    const rows = mirrored(drawn.rotation).flatMap((row) => [...row, 0]);
    const matrix = new NGL.Matrix4().set(...rows, 0, 0, 0, 1);
    if (turn) stage.viewerControls.rotate(new NGL.Quaternion().setFromRotationMatrix(matrix));
    stage.viewerControls.center(new NGL.Vector3(...drawn.focus));
    const slope = Math.tan((viewer.perspectiveCamera.fov * Math.PI) / 360);
    stage.viewerControls.distance(drawn.radius / (slope * narrowness()));
  }

  function draw() {
    waiting = false;
    const scene = view.model.get("scene");
    for (const buffer of buffers) {
      viewer.remove(buffer);
      // Freed any sooner, it would take along the compiled shaders that the next scene needs.
      viewer.signals.rendered.addOnce(() => buffer.dispose());
    }
    buffers = [];
    let shapes = 0;
    for (const [make, part, style] of [
      [balls, scene.balls, {}],
      [sticks, scene.sticks, {}],
      [balls, scene.faint_balls, VEIL],
      [sticks, scene.faint_sticks, VEIL],
    ]) {
      if (!part?.radii.byteLength) continue;
      buffers.push(make(part, style));
      shapes += part.radii.byteLength / 4;
    }
    for (const buffer of buffers) viewer.add(buffer);
    // NGL smooths a still picture by painting it eight times over, which stalls a large one.
    viewer.setSampling(shapes > MOST_SHAPES_TO_SMOOTH ? -1 : 0);
    if (scene.radius) {
      const earlier = drawn;
      drawn = scene;
      const turns = String(scene.rotation) !== String(earlier?.rotation);
      if (turns || scene.framing !== earlier?.framing) fit(turns);
    }
    drawTripod();
    viewer.setBackground(getComputedStyle(el).getPropertyValue("--nexus-paper").trim() || "white");
    viewer.requestRender();
    el.dataset.scene = scene.number;
  }

  // Scenes that arrive faster than they can be painted are skipped.
  function drawSoon() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  const pick = (catalog, row, atom) => view.send({ type: "pick", catalog, row, atom });

  stage.mouseControls.remove("clickPick-*"); // or each click would move the camera
  stage.mouseObserver.signals.clicked.add((x, y) => {
    if (!drawn || stage.mouseObserver.which !== 1) return;
    const { picker, pid } = viewer.pick(x, y);
    pick(drawn.catalog, picker?.rows?.[pid] ?? -1, picker?.atoms?.[pid] ?? -1);
  });

  // ipywidgets has no table that can be clicked, so the rows of ours report through this view.
  const root = el.closest(".nexus-explorer") ?? el.closest(".nexus-view") ?? el;
  function activate({ target }) {
    const row = target.closest("[data-row]");
    if (row) pick(+row.closest("[data-catalog]").dataset.catalog, +row.dataset.row, -1);
    if (target.closest(".nexus-fit")) fit();
    if (target.closest(".nexus-save")) view.send({ type: "save", rotation: rotation() });
  }
  root.addEventListener("click", activate);
  root.addEventListener("keydown", (event) => event.key === " " && activate(event));

  // A view that starts hidden has no size, and nglview never gives it one.
  const resizing = new ResizeObserver(() => {
    if (!el.clientWidth) return;
    const [wasHidden, earlier] = [!el.dataset.sized, narrowness()];
    el.dataset.sized = "yes";
    view.setSize(`${el.clientWidth}px`, `${el.clientHeight}px`);
    viewer.updateZoom(); // or a smaller view would crop the picture
    if (wasHidden || narrowness() !== earlier) fit(wasHidden);
  });
  resizing.observe(el);
  view.once("remove", () => {
    resizing.disconnect();
    stage.dispose(); // nglview leaves it running, for each time that a cell was run
  });

  stage.setParameters({
    cameraType: "orthographic",
    clipDist: 0,
    fogNear: 45,
    fogFar: 130,
    ambientIntensity: 0.35,
    tooltip: false,
    hoverTimeout: -1, // each hover would paint the scene once more, to find what is under it
  });
  view.$pickingInfo.hide(); // nglview's empty label, a white speck on a dark theme
  el.nexusStage = stage;
  el.append(tripod);
  stage.viewerControls.signals.changed.add(drawTripod);
  view.listenTo(view.model, "change:scene", drawSoon);
  draw();
})(this);
//# sourceURL=nexus-scene.js
