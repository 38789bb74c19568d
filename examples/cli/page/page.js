const report = JSON.parse(document.getElementById("data").textContent);
const main = document.querySelector("main");
const { structure, runs } = report;
const prefix = (run) => (runs.length > 1 ? `${run.name}: ` : "");

function section(title, ...children) {
  return main.appendChild(element("section", {}, element("h2", {}, title), ...children));
}

function summary() {
  const rows = [["Run", `from ${report.start} to ${report.stop}, at rtol ${shortNumber(report.rtol)} and atol ${shortNumber(report.atol)}`]];
  if (structure) {
    const singular = { none: "", symbolic: ", singular everywhere", numerical: ", singular on the branch of the guesses" };
    rows.push(["Structure", `${plural(structure.equations.length, "equation")} in ${plural(structure.blockEnds.length, "block")}, of structural index ${structure.index}`]);
    rows.push(["System Jacobian", `rank ${structure.rank.toLocaleString("en")}${singular[structure.degeneration]}`]);
  }
  if (report.isRepaired) rows.push(["Degrees of freedom", structure.dof.toLocaleString("en") + (structure.dof > 0 ? `, such as ${listed(structure.free, 12)}` : "")]);
  for (const run of runs.filter((each) => each.steps > 0 || each.summary)) {
    const work = `${plural(run.steps, "step")}, ${run.taylorSteps} of them by Taylor series, and ${run.rejectedSteps} rejected`;
    rows.push([runs.length > 1 ? run.name : "Work", (run.summary ? `${run.summary}; ` : "") + work]);
  }
  return element("div", { className: "scroll" }, table([], rows));
}

function repair(step, place) {
  return [
    element("h3", {}, `Repair ${place + 1}, by ${step.method}`),
    paragraph("", `In ${listed(step.equations)}, the slopes by ${listed(step.derivatives)} are dependent. So ${step.action}.`),
    element("pre", {}, listed(step.results, 40, "\n")),
    step.conditions.length > 0 && paragraph("", `This holds while ${listed(step.conditions, 8, ", and ")}.`),
  ];
}

function repairsOf(run) {
  const most = 20;
  return element("div", {}, runs.length > 1 && element("h3", {}, run.name), run.repairs.slice(0, most).map(repair),
    run.repairs.length > most && paragraph("hint", `And ${run.repairs.length - most} more, which 'amenable analyze' lists.`));
}

function eventsOf(run) {
  return [
    element("div", { className: "scroll" }, table([`${prefix(run)}time`, "cause"], run.events.map(([time, cause]) => [shortNumber(time, 12), cause]))),
    run.eventCount > run.events.length && paragraph("hint", `And ${run.eventCount - run.events.length} more, which 'amenable solve --events' lists.`),
  ];
}

document.title = report.name;
main.append(element("div", {}, element("h1", {}, report.name),
  report.fitError !== null && paragraph("error", report.fitError),
  runs.map((run) => run.error !== null && paragraph("error", prefix(run) + run.error)),
  runs.map((run) => [run.ending ?? [], run.warnings].flat().map((text) => paragraph("warning", prefix(run) + text))),
  report.notes.map((note) => paragraph("warning", note)), summary()));

if (report.comparisons.length > 0) {
  const parent = section("Measurements", report.estimates.length > 0 && element("div", { className: "scroll" }, table(["Estimate", "Value", "Standard error"], report.estimates)));
  if (window.Dygraph) measurements(report.comparisons, parent);
}
if (runs.some((run) => run.samples.length > 0)) {
  const parent = section("Trajectories");
  if (window.Dygraph) plots(report, parent);
  else parent.append(paragraph("warning", "The plots need dygraphs. Install it (Debian: libjs-dygraphs), and build amenable again."));
}
if (runs.some((run) => run.eventCount > 0)) section("Events", runs.filter((run) => run.eventCount > 0).map(eventsOf));
if (structure && structure.equations.length > 0) section("Signature matrix", signatureMatrix(structure));
if (runs.some((run) => run.repairs.length > 0)) section("Repairs", runs.filter((run) => run.repairs.length > 0).map(repairsOf));
if (structure && structure.hidden.length > 0) section("Hidden constraints", element("pre", {}, listed(structure.hidden, 40, "\n")));
document.body.dataset.state = "ready";
