// The measurements as points, and the model as a line, for one quantity of one experiment at a time.
function measurements(comparisons, parent) {
  const isSeveral = comparisons.some(({ experiment }) => experiment !== comparisons[0].experiment);
  const title = ({ experiment, name }) => (isSeveral ? `${name} in ${experiment}` : name);
  const [readout, area, hint] = [paragraph("readout"), element("div", { className: "comparison" }), paragraph("hint")];
  const menu = element("select", { onchange: show }, comparisons.map((each) => element("option", {}, title(each))));
  parent.append(menu, readout, area, hint);
  let graph = null;

  function read(event, time, points = []) {
    const values = points.filter(({ yval }) => yval !== null).map(({ name, yval }) => `${name} = ${shortNumber(yval)}`);
    readout.replaceChildren(...(values.length > 0 ? [`time = ${shortNumber(time, 10)}`, ...values] : []).map((text) => element("span", {}, text)));
  }

  function show() {
    const { measured, computed, count } = comparisons[menu.selectedIndex];
    const rows = [...measured.map(([time, value]) => [time, value, null]), ...computed.map(([time, value]) => [time, null, value ?? NaN])];
    graph?.destroy();
    graph = new Dygraph(area, rows.sort((a, b) => a[0] - b[0]), {
      labels: ["time", "measured", "model"], legend: "never", showLabelsOnHighlight: false, connectSeparatedPoints: true,
      gridLineColor: "#eceff2", xRangePad: 8, yRangePad: 8, highlightCallback: read, unhighlightCallback: read,
      series: { measured: { color: colours[1], strokeWidth: 0, drawPoints: true, pointSize: 2.5 }, model: { color: colours[0], strokeWidth: 1.5 } },
      axes: { x: { axisLabelFormatter: (time) => shortNumber(time, 12), pixelsPerLabel: 100, axisLabelWidth: 110 },
              y: { axisLabelFormatter: (value) => shortNumber(value, 8), axisLabelWidth: 76 } },
    });
    const shown = measured.length < count ? `${measured.length.toLocaleString("en")} of the ` : "";
    hint.replaceChildren(`The points are ${shown}${plural(count, "measurement")}, and the line is the model at ${plural(computed.length, "even time")}.`);
  }
  show();
}
