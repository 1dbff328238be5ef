// One figure over time, read by pointer or by the arrow keys.

import {clock, show} from "./format.js";

const width = 1000, height = 100;

// roundUp returns a round number a little above x.
function roundUp(x) {
  const power = 10 ** Math.floor(Math.log10(x || 1));
  return power * [1, 1.2, 1.6, 2, 3, 4, 5, 6, 8, 10, 12].find(step => step * power >= 1.05 * x);
}

export function plot(figure, {key, title, format}, history) {
  const points = history.filter(p => p[key] != null), area = figure.querySelector(".area");
  const draw = (name, path) => figure.querySelector(name).setAttribute("d", path);
  figure.dataset.key = key;
  if (points.length < 2) {
    show(figure, {title, reading: "no figures yet", top: "", from: "", to: ""});
    area.ariaLabel = `${title}: no figures yet`;
    area.onpointermove = area.onpointerleave = area.onblur = area.onkeydown = null;
    for (const name of [".line", ".fill", ".cursor"]) draw(name, "");
    return;
  }
  const values = points.map(p => p[key]), top = roundUp(Math.max(...values));
  const from = history[0].time, to = history.at(-1).time;
  const x = p => width * (p.time - from) / (to - from || 1), y = p => height * (1 - p[key] / top);

  // A figure that was not known leaves a gap.
  const runs = [[]];
  for (const p of history) p[key] == null ? runs.push([]) : runs.at(-1).push(p);
  const trace = run => "M" + run.map(p => `${x(p).toFixed(1)} ${y(p).toFixed(1)}`).join("L");
  const drawn = runs.filter(run => run.length > 0);
  draw(".line", drawn.map(trace).join(""));
  draw(".fill", drawn.map(run => `${trace(run)}V${height}H${x(run[0])}Z`).join(""));

  const average = format(values.reduce((a, b) => a + b) / values.length);
  show(figure, {title, top: format(top), from: clock(from * 1000), to: clock(to * 1000)});
  area.ariaLabel = `${title} since ${clock(from * 1000)}: ${average} on average, from ${format(Math.min(...values))} to ${format(Math.max(...values))}`;

  const mark = p => {
    figure.dataset.time = p?.time ?? "";
    draw(".cursor", p ? `M${x(p)} 0V${height}` : "");
    show(figure, {reading: p ? `${format(p[key])} at ${clock(p.time * 1000, true)}` : `average ${average}`});
  };
  const marked = () => points.findIndex(p => p.time === Number(figure.dataset.time));
  mark(points[marked()]);
  area.onpointerleave = area.onblur = () => mark();
  area.onpointermove = event => {
    const box = area.getBoundingClientRect(), at = width * (event.clientX - box.left) / box.width;
    mark(points.reduce((a, b) => Math.abs(x(a) - at) < Math.abs(x(b) - at) ? a : b));
  };
  area.onkeydown = event => {
    const step = {ArrowLeft: -1, ArrowRight: 1}[event.key];
    if (step) mark(marked() < 0 ? points.at(-1) : points[marked() + step] ?? points[marked()]);
  };
}
