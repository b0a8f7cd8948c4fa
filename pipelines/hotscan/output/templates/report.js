"use strict";
(async () => {
  const data = JSON.parse(element("data").textContent);
  if (data.map) await drawMap(data.map, data.order);
  if (data.heat) await drawHeat(data.heat);
  if (data.history?.series.length) await drawHistory(data.history, data.labels);
  if (data.null) await drawNull(data.null);
  if (data.curves) await drawCurves(data.curves);
  // A chart is not drawn anew for the printer, so it keeps its size on the screen and is scaled down.
  const frame = document.querySelector(".frame");
  const remember = () => {
    if (matchMedia("print").matches) return;
    frame.style.setProperty("--width", `${frame.offsetWidth}px`);
    frame.style.setProperty("--zoom", Math.min(400 / frame.offsetWidth, 400 / frame.offsetHeight));
    frame.style.setProperty("--height", `${frame.firstElementChild.offsetHeight}px`);
  };
  remember();
  new ResizeObserver(remember).observe(frame);
  for (const [button, whole] of [["print-brief", false], ["print-all", true]]) {
    element(button).addEventListener("click", () => {
      document.body.classList.toggle("whole", whole);
      print();
    });
  }
  document.body.dataset.drawn = "yes";
})();
