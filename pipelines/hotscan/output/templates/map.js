"use strict";
const RAMP = ["#e8f0f7", "#d3e3f1", "#b7d1e8", "#94badb", "#6da0cb", "#4a84b8", "#2f66a0", "#1b4880"];
const RISKS = ["#4a84b8", "#7fabd3", "#b0cde6", "#dbe8f3", "#f8f7f3", "#fbe3cf", "#f7c39b", "#ee9b63", "#dd7230"];
const PATH = "#0b7a53", NAMED_ON_MAP = 20, RANKED_ON_MAP = 10;
// A hotspot, its shoulders and its cores.
const HIGH = [HOT, "#e0928b", "#7b1fa2"], LOW = [LOW_SPOT, "#8fb8f5", "#00727a"];

function drawDensity(plot, { grid: [x, y, cell, rows, columns], counts }, alpha) {
  // The darkest colour starts below the maximum, so that one extreme square does not wash out the rest.
  const shown = counts.filter((count) => count > 0).sort((a, b) => a - b);
  const high = Math.max(shown[Math.floor(0.995 * shown.length)] ?? 0, 4);
  element("ramp").style.background = `linear-gradient(to right, ${RAMP})`;
  element("densest").textContent = high.toLocaleString("en") + (shown.at(-1) > high ? "+" : "");
  const image = (value) => Bokeh.require("core/util/ndarray").ndarray(
    counts.map((count) => (count ? value(count) : NaN)), { dtype: "float32", shape: [rows, columns] });
  return plot.image({
    image: field("shade"), x, y, dw: columns * cell, dh: rows * cell, global_alpha: alpha,
    source: source({ shade: [image(Math.sqrt)], events: [image(Number)] }),
    color_mapper: new Bokeh.LinearColorMapper({ palette: RAMP, low: 1, high: Math.sqrt(high), nan_color: "#00000000" }),
  });
}

function drawAreas(plot, { names, polygons, risk }, alpha) {
  element("ramp").style.background = `linear-gradient(to right, ${RISKS})`;
  const axis = (i) => polygons.map((area) => area.map((part) => part.map((ring) => ring[i])));
  const step = (value) => Math.min(Math.max(Math.round(4 + 2.5 * Math.log2(value)), 0), RISKS.length - 1);
  return plot.multi_polygons({
    xs: field("x"), ys: field("y"), fill_color: field("colour"), fill_alpha: alpha, line_color: "#8a939d", line_width: 0.5,
    source: source({ x: axis(0), y: axis(1), name: names, risk: risk.map((value) => String(value ?? "not shown")),
      colour: risk.map((value) => (value === null ? "#d9dcdf" : RISKS[step(value)])) }),
  });
}

function drawLines(plot, lines, style) {
  plot.multi_line({ xs: field("x"), ys: field("y"), ...style,
    source: source({ x: lines.map(([x]) => x), y: lines.map(([, y]) => y) }) });
}

function drawScale(range, pixels, metres) {
  const perPixel = ((range.end - range.start) * (metres ?? 1)) / pixels;
  const power = 10 ** Math.floor(Math.log10(140 * perPixel));
  const length = +(power * [5, 2, 1].find((step) => step * power <= 140.001 * perPixel)).toPrecision(1);
  element("scale").style.width = `${length / perPixel}px`;
  element("scale").textContent = !metres ? `${length} units` : length < 1000 ? `${length} m` : `${length / 1000} km`;
}

async function drawMap({ density, outline, lines, points, marks, hotspots, figures, areas, streets, outlines, metres, tiles }, order) {
  const wheel = new Bokeh.WheelZoomTool({ zoom_on_axis: false });
  const plot = Bokeh.Plotting.figure({
    sizing_mode: "stretch_both", tools: ["pan", wheel, "save"], active_scroll: wheel, toolbar_location: "right",
    toolbar_inner: true, x_axis_type: null, y_axis_type: null, min_border: 0, outline_line_color: null,
    x_range: [0, 1], y_range: [0, 1],
  });
  plot.toolbar.logo = null;
  plot.toolbar.active_scroll = wheel;
  if (tiles) {
    const tile_source = new Bokeh.WMTSTileSource({
      url: `${tiles}/{Z}/{X}/{Y}.png`, attribution: "© OpenStreetMap contributors", max_zoom: 19 });
    plot.add_renderers(new Bokeh.TileRenderer({ tile_source }));
  }
  const alpha = tiles || lines.length ? 0.55 : 1;
  const ground = areas ? drawAreas(plot, areas, alpha) : drawDensity(plot, density, alpha);
  // Streets, areas and ellipses have lines of their own, where other hotspots have a radius.
  const shapes = areas ? areas.hotspots : [...outlines, ...streets.map(([band]) => band)];
  drawLines(plot, lines, { line_color: "#8a939d", line_width: 1 });
  drawLines(plot, areas ? [] : outline, { line_color: INK, line_width: 1.2 });
  plot.scatter({ x: field("x"), y: field("y"), size: 4, fill_color: INK, fill_alpha: 0.55, line_color: null,
    source: source({ x: points[0], y: points[1] }) });

  const colour = hotspots.significant.map((significant, i) =>
    (!significant ? SOFT : (hotspots.low[i] ? LOW : HIGH)[hotspots.part_of[i] ? 1 : hotspots.Rank[i].startsWith("C") ? 2 : 0]));
  const named = order.slice(0, RANKED_ON_MAP);
  const label = hotspots.Rank.map((rank, i) => (named.includes(rank) || hotspots.has_cores[i] ? rank : ""));
  const extent = (i, axis, middle) => largest(shapes[i].flatMap((line) => line[axis].map((v) => Math.abs(v - middle))));
  const reach = hotspots.radius.map((radius, i) =>
    (shapes.length ? Math.max(extent(i, 0, hotspots.x[i]), extent(i, 1, hotspots.y[i])) : radius));
  const top = hotspots.y.map((y, i) => (shapes.length ? largest(shapes[i].flatMap((line) => line[1])) : y + reach[i]));
  const hole = hotspots.hollow.map((hollow) => (hollow ? 0.14 : 0));
  const circles = source({ ...hotspots, hole, colour, label, top, width: label.map((text) => (text ? 2 : 1)) });
  const edge = { line_color: field("colour"), line_width: field("width") };
  const at = { x: field("x"), y: field("y"), source: circles };
  let discs;
  if (shapes.length) {
    const bands = shapes.flatMap((band, i) => band.map(([x, y]) => ({ x, y, i })));
    const column = (values) => bands.map(({ i }) => values[i]);
    const columns = Object.fromEntries(Object.entries({ ...hotspots, colour }).map(([name, values]) => [name, column(values)]));
    discs = plot.multi_line({ xs: field("x"), ys: field("y"), line_color: field("colour"), line_width: 3, line_cap: "round",
      source: source({ ...columns, x: bands.map(({ x }) => x), y: bands.map(({ y }) => y) }) });
    drawLines(plot, streets.flatMap(([, path]) => path), { line_color: PATH, line_width: 2 });
  } else if (hotspots.inner.some(Boolean)) {
    plot.circle({ ...at, radius: field("inner"), fill_color: PATH, fill_alpha: field("hole"), line_color: null });
    discs = plot.annulus({ ...at, ...edge, inner_radius: field("inner"), outer_radius: field("radius"),
      fill_color: field("colour"), fill_alpha: 0.12 });
  } else {
    discs = plot.circle({ ...at, ...edge, radius: field("radius"), fill_color: field("colour"), fill_alpha: 0.05 });
  }
  plot.scatter({ ...at, size: 4, fill_color: streets.length ? PATH : field("colour"), line_color: null });
  const places = source(marks);
  const pins = plot.scatter({ x: field("x"), y: field("y"), marker: "triangle", size: 12, source: places,
    fill_color: "#0b7a53", line_color: "white" });
  const lettering = { x: field("x"), y: field("y"), text_baseline: "middle", text_font: "system-ui, sans-serif",
    text_font_style: "bold", background_fill_color: "white", background_fill_alpha: 0.8, border_radius: 6,
    padding: { x: 3, y: 1 } };
  if (marks.name.filter(Boolean).length <= NAMED_ON_MAP) {
    plot.text({ ...lettering, text: field("name"), source: places, x_offset: 9, text_color: "#0b7a53", text_font_size: "12px" });
  }
  plot.text({ ...lettering, y: field("top"), y_offset: -4, text: field("label"), source: circles,
    text_align: "center", text_color: field("colour"), text_font_size: "11px" });

  const hover = (renderer, tooltips, more) => plot.add_tools(
    new Bokeh.HoverTool({ renderers: [renderer], tooltips, visible: false, ...more }));
  hover(discs, [["Rank", "@Rank"], ...figures.map((name) => [name, `@{${name}}`])],
    { attachment: "right", point_policy: "follow_mouse" });
  if (marks.name.some(Boolean)) hover(pins, [["Place", "@name"]], { attachment: "above" });
  if (areas) hover(ground, [["Area", "@name"], ["Relative risk", "@risk"]], { attachment: "left", point_policy: "follow_mouse" });
  else hover(ground, [["Events in this square", "@events{0,0}"]], { attachment: "left", point_policy: "follow_mouse",
    filters: { "@events": new Bokeh.CustomJS({ code: "export default (args, tool, { value }) => value > 0" }) } });

  const view = await Bokeh.Plotting.show(plot, element("map"));
  function look(x, y, width, height) {
    const frame = view.frame.bbox;
    const perPixel = Math.max(width / frame.width, height / frame.height);
    plot.x_range.setv({ start: x - (perPixel * frame.width) / 2, end: x + (perPixel * frame.width) / 2 });
    plot.y_range.setv({ start: y - (perPixel * frame.height) / 2, end: y + (perPixel * frame.height) / 2 });
  }
  function lookAtAll() {
    if (areas) {
      const [[left, right], [bottom, upper]] = areas.bounds;
      return look((left + right) / 2, (bottom + upper) / 2, 1.08 * (right - left), 1.12 * (upper - bottom));
    }
    const [x, y, cell, rows, columns] = density.grid;
    const height = largest([y + rows * cell, ...top.filter((_, i) => label[i])]) - y; // with room for the labels
    look(x + (columns * cell) / 2, y + 0.51 * height, 1.08 * columns * cell, 1.1 * height);
  }
  plot.x_range.change.connect(() => drawScale(plot.x_range, view.frame.bbox.width, metres));
  plot.properties.inner_width.change.connect(lookAtAll);
  plot.properties.inner_height.change.connect(lookAtAll);
  element("whole").addEventListener("click", lookAtAll);
  await view.ready;
  lookAtAll();

  for (const item of document.querySelectorAll("[data-label]")) {
    const i = hotspots.Rank.indexOf(item.dataset.label);
    const zoom = () => {
      const span = 5 * reach[i] || 10 * density.grid[2];
      look(hotspots.x[i], hotspots.y[i], span, span);
      element("map").scrollIntoView({ block: "nearest", behavior: "smooth" });
    };
    item.classList.toggle("faint", !hotspots.significant[i]);
    item.addEventListener("click", zoom);
    item.addEventListener("keydown", (event) => event.key === "Enter" && zoom());
  }
  await view.ready;
}
