"use strict";
(async () => {
  const data = JSON.parse(element("data").textContent);
  if (data.map) await drawMap(data.map);
  if (data.heat) await drawHeat(data.heat);
  if (data.history?.series.length) await drawHistory(data.history, data.labels);
  if (data.null) await drawNull(data.null);
  document.body.dataset.drawn = "yes";
})();
