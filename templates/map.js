// The interactive map. Text from the data only ever goes into textContent, or onto a canvas.
(() => {
{% include "crimeflow/map-context.js" %}
  const part = (name) => document.getElementById(`map-${name}`);
  const data = JSON.parse(part("data").textContent);
  const [chooser, view, readout] = ["layer", "view", "readout"].map(part);
  part("section").hidden = false;

  const map = L.map(view, {
    crs: data.local ? L.CRS.Simple : L.CRS.EPSG3857,
    attributionControl: false,
    zoomControl: false,
    scrollWheelZoom: false,
    zoomSnap: 0.25,
    maxZoom: data.local ? 12 : 19,
    minZoom: 0,
  });
  const fit = ([west, south, east, north]) => map.fitBounds([[south, west], [north, east]], { animate: false });
  fit(data.bounds);
  L.control.zoom({ zoomInTitle: data.words.zoom_in, zoomOutTitle: data.words.zoom_out }).addTo(map);
  if (!data.local) L.control.scale().addTo(map);
  if (data.tiles) L.tileLayer(data.tiles, { maxZoom: 19 }).addTo(map);
  // The wheel scrolls the page until the map is in use.
  map.on("focus", () => map.scrollWheelZoom.enable());
  map.on("blur", () => map.scrollWheelZoom.disable());
  map.createPane("surface").style.zIndex = 300;
  map.createPane("marks").style.zIndex = 460;
  L.geoJSON(data.outline, { interactive: false, style: { color: "#52606d", weight: 0.6, fill: false } }).addTo(map);

  const nameZones = addContext(map, data.colors, data.context);

  const drawn = L.layerGroup().addTo(map);
  const opacity = data.tiles ? 0.7 : 1;
  let valueAt = () => null;
  let zoomed = false;

  async function drawRaster(raster) {
    const packed = Uint8Array.from(atob(raster.pixels), (letter) => letter.charCodeAt(0));
    const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
    const codes = new Uint16Array(await new Response(stream).arrayBuffer());
    const image = new ImageData(raster.width, raster.height);
    codes.forEach((code, pixel) => {
      if (code) image.data.set([...raster.colors.slice(3 * code - 3, 3 * code), 255], 4 * pixel);
    });
    const canvas = Object.assign(document.createElement("canvas"), { width: raster.width, height: raster.height });
    canvas.getContext("2d").putImageData(image, 0, 0);
    const corners = raster.corners.map(([x, y]) => L.latLng(y, x));
    const [low, high] = corners.map((corner) => map.options.crs.project(corner));
    const lookUp = (position) => {
      const at = map.options.crs.project(position);
      const column = Math.floor(((at.x - low.x) / (high.x - low.x)) * raster.width);
      const row = Math.floor(((high.y - at.y) / (high.y - low.y)) * raster.height);
      const code = column >= 0 && column < raster.width && codes[row * raster.width + column];
      return code ? `${raster.name}: ${raster.values[code - 1]}` : null;
    };
    return [L.imageOverlay(canvas.toDataURL(), corners, { pane: "surface", opacity, alt: "" }), lookUp];
  }

  function add(parent, tag, text = "") {
    return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
  }

  function drawRamp(legend, ramp) {
    const bar = Object.assign(add(legend, "div"), { className: "ramp" });
    bar.style.background = `linear-gradient(to right, ${ramp.colors.join()})`;
    for (const [share, label] of ramp.ticks) add(bar, "span", label).style.left = `${100 * share}%`;
  }

  function drawLegend(layer) {
    const legend = part("legend");
    legend.replaceChildren();
    for (const [title, entries, ramp] of layer.legend) {
      if (title) add(legend, "strong", title);
      if (ramp) drawRamp(legend, ramp);
      for (const [color, label] of entries) {
        const entry = add(legend, "span");
        add(entry, "i").style.background = color;
        entry.append(label);
      }
    }
    part("caption").textContent = `${layer.caption}.`;
  }

  async function show() {
    const layer = data.layers[chooser.selectedIndex];
    const [overlay, lookUp] = layer.raster ? await drawRaster(layer.raster) : [null, () => null];
    if (layer !== data.layers[chooser.selectedIndex]) return;
    drawn.clearLayers();
    valueAt = lookUp;
    if (overlay) drawn.addLayer(overlay);
    for (const [shape, color, filled, radius, facts] of layer.shapes) {
      const street = filled && shape.type.endsWith("LineString");
      const style = street
        ? { color, weight: 5 }
        : filled
        ? { color: "#9aa5b1", weight: 0.5, fillColor: color, fillOpacity: 0.9 * opacity }
        : { color, weight: 1.5, fillOpacity: shape.type === "Point" ? 0.45 : 0.08 };
      const pane = filled && !street ? "overlayPane" : "marks";
      const pointToLayer = (_, position) => L.circleMarker(position, { radius, pane });
      L.geoJSON(shape, { style, pointToLayer, pane })
        .on("click", (event) => { event.originalEvent.facts = facts; })
        .addTo(drawn);
    }
    if (layer.bounds || zoomed) fit(layer.bounds || data.bounds);
    zoomed = Boolean(layer.bounds);
    nameZones(layer.names || data.names);
    drawLegend(layer);
    readout.textContent = data.words.click;
    view.dataset.shown = chooser.selectedIndex;
  }

  map.on("click", (event) => {
    const found = [event.originalEvent.facts, valueAt(event.latlng)].filter(Boolean);
    readout.textContent = found.join(" · ") || data.words.nothing;
  });
  view.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.target !== view) return;
    view.scrollIntoView({ block: "nearest" });
    const box = view.getBoundingClientRect();
    const [clientX, clientY] = [box.left + box.width / 2, box.top + box.height / 2];
    document.elementFromPoint(clientX, clientY).dispatchEvent(new MouseEvent("click", { bubbles: true, clientX, clientY }));
  });
  chooser.addEventListener("change", show);
  show();
})();
