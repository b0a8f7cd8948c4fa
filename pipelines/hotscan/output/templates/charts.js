"use strict";
async function drawNull({ counts, edges, observed, labels, logarithmic }) {
  const top = largest(counts);
  const plot = Bokeh.Plotting.figure({
    sizing_mode: "stretch_both", tools: [], toolbar_location: null, outline_line_color: null,
    x_axis_type: logarithmic ? "log" : "linear", y_range: [0, 1.2 * top], y_axis_label: "Trials",
    x_axis_label: logarithmic ? "Score (logarithmic scale)" : "Score",
  });
  if (logarithmic) plot.xaxis.formatter = new Bokeh.NumeralTickFormatter({ format: "0,0" });
  plot.xgrid.visible = false;
  plot.axis.axis_label_text_font_style = "normal";
  plot.quad({ left: field("left"), right: field("right"), top: field("counts"), bottom: 0, fill_color: "#9aa3ad",
    line_color: "#9aa3ad", source: source({ left: edges.slice(0, -1), right: edges.slice(1), counts }) });
  const marked = source({ observed, labels: labels.map((text, i) => (i < 3 ? text : "")),
    height: observed.map((_, i) => (i < 3 ? 1 - 0.18 * i : 0.25) * top) });
  plot.segment({ x0: field("observed"), x1: field("observed"), y0: 0, y1: field("height"), source: marked,
    line_color: HOT, line_width: 1.5 });
  plot.text({ x: field("observed"), y: field("height"), text: field("labels"), source: marked, text_align: "center",
    y_offset: -3, text_color: HOT, text_font_size: "12px", text_font_style: "bold" });
  await (await Bokeh.Plotting.show(plot, element("null"))).ready;
}

async function drawHistory({ edges, series }, [observedLabel, expectedLabel]) {
  const numbered = !edges[0].includes("-");
  const times = edges.map((day) => (numbered ? day - 0.5 : Date.parse(day)));
  async function draw(box, { observed, expected, run: [first, last], low }, rank) {
    // A short run would vanish in a long study, so the view starts near it; zoom out for the rest.
    const margin = Math.max(6 * (last - first + 1), 60);
    const values = [0, ...observed, ...expected].filter((value) => value !== null);
    const plot = Bokeh.Plotting.figure({
      title: `Hotspot ${rank}`, sizing_mode: "stretch_both", tools: "xpan,xzoom_out,xzoom_in,reset",
      x_axis_type: numbered ? "linear" : "datetime", outline_line_color: null, y_range: [-1.1 * largest(values.map((value) => -value)), 1.1 * largest(values)],
      x_range: [times[Math.max(first - margin, 0)], times[Math.min(last + 1 + margin, observed.length)]],
    });
    plot.toolbar.logo = null;
    plot.xgrid.visible = false;
    plot.yaxis.ticker = new Bokeh.AdaptiveTicker({ min_interval: observed.every(Number.isInteger) ? 1 : 0, num_minor_ticks: 0 });
    const colour = observed.map((_, t) => (t >= first && t <= last ? (low ? LOW_SPOT : HOT) : "#9aa3ad"));
    const bars = plot.quad({ left: field("left"), right: field("right"), top: field("observed"), bottom: 0,
      fill_color: field("colour"), line_color: "white", line_width: 0.5,
      source: source({ left: times.slice(0, -1), right: times.slice(1), day: edges.slice(0, -1), expected, colour,
        observed: observed.map((value) => value ?? NaN) }) });
    plot.step({ x: field("x"), y: field("y"), mode: "after", line_color: INK, line_width: 1.5,
      source: source({ x: times, y: [...expected, expected.at(-1)] }) });
    plot.add_tools(new Bokeh.HoverTool({ renderers: [bars], visible: false,
      tooltips: [["From", "@day"], [observedLabel, "@observed"], [expectedLabel, "@expected"]] }));
    await (await Bokeh.Plotting.show(plot, box)).ready;
  }
  for (const [i, one] of series.entries()) {
    const box = element("history").appendChild(document.createElement("div"));
    if (i < 6) await draw(box, one, i + 1);
    else new IntersectionObserver(([{ isIntersecting }], watcher) => {
      if (isIntersecting) { watcher.disconnect(); draw(box, one, i + 1); }
    }).observe(box);
  }
}

async function drawHeat({ regions, periods, observed, expected, rank, flagged }) {
  element("heat").style.height = `${Math.max(14 * regions.length + 110, 320)}px`;
  const plot = Bokeh.Plotting.figure({
    sizing_mode: "stretch_both", tools: [], toolbar_location: null, outline_line_color: null,
    x_range: [-0.5, periods.length - 0.5], y_range: [regions.length - 0.5, -0.5],
  });
  for (const [axis, labels, marked, most] of [[plot.yaxis, regions, flagged[0], 80], [plot.xaxis, periods, flagged[1], 30]]) {
    const stride = Math.ceil(labels.length / most);
    const ticks = [...labels.keys()].filter((i) => i % stride === 0);
    axis.ticker = new Bokeh.FixedTicker({ ticks });
    axis.major_label_overrides = new Map(ticks.map((i) => [i, new Bokeh.PlainText({ text: (marked[i] ? "● " : "") + labels[i] })]));
    axis.axis_line_color = null;
    axis.major_tick_line_color = null;
  }
  plot.xaxis.major_label_orientation = Math.PI / 4;
  plot.grid.visible = false;
  const x = observed.map((_, i) => i % periods.length), y = observed.map((_, i) => Math.floor(i / periods.length));
  // Square roots give every cell about the same noise, so that a small region looks no wilder than a large one.
  const departure = observed.map((count, i) => 2 * (Math.sqrt(count + 0.375) - Math.sqrt(expected[i] + 0.375)));
  const palette = [COLD, "#4a84b8", "#94badb", "#d3e3f1", "#f6f6f4", "#f9d9d2", "#eea191", "#dd6450", HOT];
  const cells = source({ x, y, observed, expected, departure, region: y.map((i) => regions[i]), period: x.map((i) => periods[i]) });
  const squares = plot.rect({ x: field("x"), y: field("y"), width: 1, height: 1, source: cells, line_color: null,
    fill_color: { field: "departure", transform: new Bokeh.LinearColorMapper({ palette, low: -4.5, high: 4.5 }) } });
  plot.rect({ x: field("x"), y: field("y"), width: 1, height: 1, fill_color: null, line_color: INK, line_width: 2,
    source: source({ x: x.filter((_, i) => rank[i]), y: y.filter((_, i) => rank[i]) }) });
  plot.add_tools(new Bokeh.HoverTool({ renderers: [squares], visible: false,
    tooltips: [["Region", "@region"], ["Period", "@period"], ["Observed", "@observed"], ["Expected", "@expected{0,0.00}"]] }));
  await (await Bokeh.Plotting.show(plot, element("heat"))).ready;
}

async function drawCurves(curves) {
  const plot = Bokeh.Plotting.figure({
    sizing_mode: "stretch_both", tools: [], toolbar_location: null, outline_line_color: null,
    x_axis_label: "Share of the area", y_axis_label: "Hit rate",
  });
  plot.axis.axis_label_text_font_style = "normal";
  plot.axis.formatter = new Bokeh.NumeralTickFormatter({ format: "0.[00]%" });
  curves.forEach(({ method, area, hits }, i) => plot.line({ x: field("area"), y: field("hits"), legend_label: method,
    source: source({ area, hits }), line_color: [HOT, COLD, "#8a939d"][i], line_width: i ? 1.5 : 2.5 }));
  plot.legend.location = "bottom_right";
  await (await Bokeh.Plotting.show(plot, element("curves"))).ready;
}
