// Trajectories, step sizes and residuals, over one shared range of time.
const colours = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f3c8d", "#555555"];
const dashes = [null, [7, 4], [2, 3], [9, 3, 2, 3]];

// A checkbox for each name. Of many names, only those that are chosen or searched for are shown.
function choices(names, chosen, onchange) {
  const most = 60;
  const boxes = element("div", { className: "choices" });
  const search = element("input", { type: "search", placeholder: `Search ${names.length} names`, oninput: fill });
  function box(place) {
    const toggle = () => onchange(chosen.delete(place) || chosen.add(place));
    return element("label", {}, element("input", { type: "checkbox", checked: chosen.has(place), onchange: toggle }), names[place]);
  }
  function fill() {
    const found = [...names.keys()].filter((k) => names[k].toLowerCase().includes(search.value.toLowerCase()));
    const shown = new Set([...(names.length > most ? chosen : []), ...found.slice(0, most)]);
    boxes.replaceChildren(...[...shown].map(box), found.length > most ? `and ${found.length - most} more` : "");
  }
  fill();
  return [names.length > most && search, boxes];
}

// Dygraphs wants rows with ascending times. Each run has its own times, and leaves the other runs' cells empty.
function merged(runs, width, valuesOf) {
  const rows = runs.flatMap((run, place) =>
    run.samples.map((sample) => {
      const row = new Array(1 + runs.length * width).fill(null);
      row.splice(1 + place * width, width, ...valuesOf(sample).map((value) => value ?? NaN));
      row[0] = sample[0];
      return row;
    }));
  return rows.sort((a, b) => a[0] - b[0]);
}

function nearestSample({ samples }, time) {
  const [first, last] = [samples[0][0], samples.at(-1)[0]];
  if ((time - first) * (time - last) > 0) return null;
  return samples.reduce((best, sample) => (Math.abs(sample[0] - time) < Math.abs(best[0] - time) ? sample : best));
}

function plots(report, parent) {
  const runs = report.runs.filter((run) => run.samples.length > 0);
  const chosenColumns = new Set([...report.columns.keys()].slice(0, runs.length > 1 ? 2 : 6));
  const chosenRuns = new Set([...runs.keys()].slice(0, 8));
  const isFailed = runs.some((run) => run.error);
  const whole = [Math.min(report.start, report.stop), Math.max(report.start, report.stop)];
  const graphs = [];
  let range = whole;

  function markEvents(pen, area, graph) {
    for (const run of [...chosenRuns].map((place) => runs[place])) {
      pen.fillStyle = "#d5d9de";
      for (const [time] of run.events) pen.fillRect(graph.toDomXCoord(time), area.y, 1, area.h);
      if (!run.error) continue;
      const ends = [run.samples.at(-1)[0], report.stop].map((time) => graph.toDomXCoord(time));
      pen.fillStyle = "rgba(198, 40, 40, 0.08)";
      pen.fillRect(ends[0], area.y, ends[1] - ends[0], area.h);
      pen.fillStyle = "#c62828";
      pen.fillRect(ends[0] - 1, area.y, 2, area.h);
    }
  }

  function follow(graph) {
    const [from, to] = graph.xAxisRange();
    if (from === range[0] && to === range[1]) return;
    range = graph.isZoomed("x") ? [from, to] : whole;
    for (const other of graphs) other.updateOptions({ dateWindow: range });
  }

  // `quantities` gives the name of each line of a run, and how to read it from a sample.
  function plot(className, quantities, options) {
    const [readout, area] = [paragraph("readout"), element("div", { className })];
    parent.append(readout, area);
    let lines = [];
    function read(time) {
      const samples = new Map(lines.map(({ run }) => [run, null]));
      if (time !== undefined) for (const run of samples.keys()) samples.set(run, nearestSample(run, time));
      const spans = lines.map(({ run, name, valueOf, color, strokePattern }) => {
        const sample = samples.get(run);
        const when = sample && sample[0] !== time ? ` at ${shortNumber(sample[0], 10)}` : "";
        const value = sample ? ` = ${shortNumber(valueOf(sample))}${when}` : "";
        const span = element("span", {}, `${strokePattern ? "╍" : "━"} ${name}${value}`);
        span.style.color = color;
        return span;
      });
      readout.replaceChildren(time === undefined ? "" : element("span", {}, `time = ${shortNumber(time, 10)}`), ...spans);
    }
    const graph = new Dygraph(area, [[whole[0], null], [whole[1], null]], {
      labels: ["time", "0"], legend: "never", showLabelsOnHighlight: false, connectSeparatedPoints: true,
      strokeWidth: 1.5, gridLineColor: "#eceff2", dateWindow: range, underlayCallback: markEvents,
      highlightCallback: (event, time) => read(time), unhighlightCallback: () => read(),
      axes: { x: { axisLabelFormatter: (time) => shortNumber(time, 12), pixelsPerLabel: 100, axisLabelWidth: 110 },
              y: { axisLabelFormatter: (value) => shortNumber(value, 8), axisLabelWidth: 76 } },
      ...options,
    });
    graph.updateOptions({ drawCallback: follow }, true);
    graphs.push(graph);
    return () => {
      const [shown, own] = [[...chosenRuns].map((place) => runs[place]), quantities()];
      lines = shown.flatMap((run) => own.map(([name, valueOf], k) => ({
        run, valueOf, name: runs.length > 1 ? `${name} (${run.name})` : name,
        color: colours[(runs.length > 1 ? runs.indexOf(run) : k) % colours.length],
        strokePattern: runs.length > 1 ? dashes[k % dashes.length] : null,
      })));
      const positive = (value) => (options.logscale && !(value > 0) ? null : value);
      // Dygraphs takes labels for markup, so it gets numbers.
      const labels = ["time", ...(lines.length > 0 ? lines : [null]).keys()].map(String);
      graph.updateOptions({
        labels, series: Object.fromEntries(lines.map(({ color, strokePattern }, k) => [k, { color, strokePattern }])),
        file: lines.length > 0 ? merged(shown, own.length, (sample) => own.map(([, valueOf]) => positive(valueOf(sample))))
                               : whole.map((time) => [time, null]),
      });
      read();
    };
  }

  const updates = [];
  const update = () => updates.forEach((each) => each());
  parent.append(element("div", {}, runs.length > 1 && choices(runs.map((run) => run.name), chosenRuns, update),
    choices(report.columns, chosenColumns, update)));
  updates.push(plot("plot tall", () => [...chosenColumns].map((k) => [report.columns[k], (sample) => sample[3][k]]), { yRangePad: 8 }));
  parent.append(paragraph("hint", "Drag to zoom, shift-drag to move, and double-click to see all.",
    runs.some((run) => run.eventCount > 0) && " Grey lines are events.", isFailed && " A red line is where a run failed.",
    runs.some((run) => run.isThinned) && " Not every step has a sample, so fast changes may be missing: narrow --stop or --output."));
  parent.append(element("h3", {}, "Step size"));
  updates.push(plot("plot", () => [["step", (sample) => sample[1]]], { logscale: true, yRangePad: 8 }));
  parent.append(element("h3", {}, "Constraint residual"));
  if (runs.some((run) => run.samples.some((sample) => sample[2] > 0))) {
    updates.push(plot("plot", () => [["residual", (sample) => sample[2]]], { logscale: true, yRangePad: 8, drawGapEdgePoints: true }));
    parent.append(paragraph("hint", `The greatest among the equations without derivatives or switches, in their own units. The model has ${report.constraints}.`));
  } else {
    parent.append(paragraph("hint", report.constraints > 0 ? "It is 0 at every sample." : "There is no equation without derivatives or switches."));
  }
  update();
}
