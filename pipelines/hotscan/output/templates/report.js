"use strict";
(async () => {
  const data = JSON.parse(element("data").textContent);
  if (data.map) await drawMap(data.map, data.order);
  if (data.heat) await drawHeat(data.heat);
  if (data.history?.series.length) await drawHistory(data.history, data.labels);
  if (data.null) await drawNull(data.null);
  if (data.curves) await drawCurves(data.curves);
  for (const [button, whole] of [["print-brief", false], ["print-all", true]]) {
    element(button).addEventListener("click", () => {
      document.body.classList.toggle("whole", whole);
      print();
    });
  }
  document.body.dataset.drawn = "yes";
})();
