"use strict";
const HOT = "#c2271d", COLD = "#1b4880", LOW_SPOT = "#0b57d0", INK = "#1f252c", SOFT = "#59636e";
const element = (id) => document.getElementById(id);
const field = (name) => ({ field: name });
const source = (columns) => new Bokeh.ColumnDataSource({ data: columns });
const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
Bokeh.set_log_level("warn");
