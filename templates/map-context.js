// Streets, landmarks and the names of zones, drawn afresh for each view with as many as it has
// room for. Gives a function that sets the zones.
function addContext(map, colors, context = { streets: [], areas: [], places: [] }) {
  const INK = 0.12; // Pixels of street to the square pixel.
  const MAIN_INK = 0.025;
  const HEIGHT = 14;
  const { crs } = map.options;
  let zones = [];

  function unpack([name, ...steps]) {
    const points = [];
    for (let at = 0, x = 0, y = 0; at < steps.length; at += 2) {
      [x, y] = [x + steps[at], y + steps[at + 1]];
      points.push(crs.latLngToPoint(L.latLng(y / context.steps, x / context.steps), 0));
    }
    return { name, points, box: L.bounds(points) };
  }
  const [streets, areas, places] = [context.streets, context.areas, context.places].map((kind) => kind.map(unpack));

  // It lies over the colours, which would hide it, and lets clicks through.
  const pane = map.createPane("context");
  Object.assign(pane.style, { zIndex: 450, pointerEvents: "none" });
  const canvas = pane.appendChild(Object.assign(document.createElement("canvas"), { id: "map-context" }));
  const pen = canvas.getContext("2d");

  function stroke(features, color, width, alpha) {
    Object.assign(pen, { strokeStyle: color, lineWidth: width, globalAlpha: alpha, lineJoin: "round" });
    pen.beginPath();
    for (const { points } of features) points.forEach(({ x, y }, n) => (n ? pen.lineTo(x, y) : pen.moveTo(x, y)));
    pen.stroke();
  }

  // Positions every few pixels along the parts of a line that are near the view.
  function samples(points, frame, step) {
    const found = [];
    let ahead = 0;
    for (let n = 1; n < points.length; n++) {
      const [from, to] = L.LineUtil.clipSegment(points[n - 1], points[n], frame, false, false) || [];
      if (!from) continue;
      const length = from.distanceTo(to);
      for (; ahead < length; ahead += step) found.push(from.add(to.subtract(from).multiplyBy(ahead / length)));
      ahead -= length;
    }
    return found;
  }

  function draw() {
    const size = map.getSize();
    const sharp = window.devicePixelRatio || 1;
    Object.assign(canvas, { width: size.x * sharp, height: size.y * sharp, hidden: false });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    pen.scale(sharp, sharp);
    const [scale, origin] = [crs.scale(map.getZoom()) / crs.scale(0), map.getPixelBounds().min];
    const [frame, seen] = [L.bounds([0, 0], size), L.bounds(origin.divideBy(scale), origin.add(size).divideBy(scale))];
    const inView = (features) => features.filter(({ box }) => box.intersects(seen));
    const onScreen = ({ name, points }) => ({ name, points: points.map((p) => p.multiplyBy(scale).subtract(origin)) });

    const shown = [];
    let [ink, main] = [0, 0];
    for (const street of inView(streets)) {
      if (ink > INK) break;
      const line = onScreen(street);
      line.along = samples(line.points, frame, 4);
      ink += (4 * line.along.length) / (size.x * size.y);
      shown.push(line);
      if (ink <= MAIN_INK) main = shown.length;
    }
    const rings = inView(areas).filter(({ box }) => box.getSize().x * scale > 5).map(onScreen);
    const spots = inView(places).length > 300 ? [] : inView(places).map(onScreen);
    const close = ink < INK / 2;
    stroke(rings, colors.landmark, 1, 1);
    stroke(shown, colors.street, close ? 3.5 : 0.6, 0.6);
    stroke(close ? shown : shown.slice(0, main), close ? "white" : colors.street, close ? 2 : 1, 0.8);
    Object.assign(pen, { globalAlpha: 1, fillStyle: colors.landmark });
    for (const { points: [{ x, y }] } of spots) pen.fillRect(x - 3, y - 3, 6, 6);

    // A name takes the cells of a coarse grid that it covers, so that no other can.
    const [taken, names] = [new Set(), new Set()];
    function write(name, centre, angle, color) {
      const [half, cells] = [pen.measureText(name).width / 2 + 4, []];
      for (let along = -half; along <= half; along += 4) {
        for (const across of [-HEIGHT / 2, 0, HEIGHT / 2]) {
          const x = centre.x + along * Math.cos(angle) - across * Math.sin(angle);
          const y = centre.y + along * Math.sin(angle) + across * Math.cos(angle);
          cells.push(`${x >> 3},${y >> 3}`);
          if (!frame.contains([x, y]) || taken.has(cells.at(-1))) return false;
        }
      }
      cells.forEach((cell) => taken.add(cell));
      names.add(name);
      pen.save();
      pen.translate(centre.x, centre.y);
      pen.rotate(angle);
      Object.assign(pen, { strokeStyle: "white", lineWidth: 3, fillStyle: color, textAlign: "center", textBaseline: "middle" });
      pen.strokeText(name, 0, 0);
      pen.fillText(name, 0, 0);
      pen.restore();
      return true;
    }
    pen.font = "bold 11px sans-serif";
    for (const [name, ...corners] of zones) {
      const [centre, low, high] = corners.map(([x, y]) => map.latLngToContainerPoint([y, x]));
      if (high.x - low.x > 0.8 * pen.measureText(name).width) write(name, centre, 0, colors.name);
    }
    names.clear();
    pen.font = "11px sans-serif";
    const most = (size.x * size.y) / (ink > INK ? 22000 : 5000);
    for (const { name, along } of shown) {
      if (names.size >= most) break;
      if (!name || names.has(name)) continue;
      const span = Math.ceil(pen.measureText(name).width / 4);
      const starts = [...along.keys()].slice(0, Math.max(along.length - span, 0));
      starts.sort((a, b) => Math.abs(a - starts.length / 2) - Math.abs(b - starts.length / 2));
      starts.some((start) => {
        const [from, to] = [along[start], along[start + span]];
        const centre = from.add(to).divideBy(2);
        const bent = Math.abs(from.distanceTo(to) / (4 * span) - 1) > 0.05 || centre.distanceTo(along[start + (span >> 1)]) > 5;
        return !bent && write(name, centre, Math.atan((to.y - from.y) / (to.x - from.x)), colors.name);
      });
    }
    pen.font = "italic 11px sans-serif";
    for (const { name, points } of [...spots, ...rings]) {
      const box = L.bounds(points);
      const centre = points.length > 1 ? box.getCenter() : points[0].add([0, -12]);
      if (name && names.size < 1.5 * most && (points.length === 1 || box.getSize().x > 30)) write(name, centre, 0, colors.landmark);
    }
  }

  map.on("zoomstart", () => { canvas.hidden = true; });
  map.on("moveend resize", draw);
  return (named) => {
    zones = named;
    draw();
  };
}
