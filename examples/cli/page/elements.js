// Strings among the children become text nodes. Nothing on this page is parsed as markup.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  for (const child of children.flat(2)) if (child !== null && child !== false) node.append(child);
  return node;
}

const paragraph = (className, ...children) => element("p", { className }, ...children);
const button = (text, onclick) => element("button", { onclick }, text);
const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function shortNumber(value, digits = 7) {
  if (value === null) return "not finite";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size !== 0 && (size < 1e-3 || size >= 1e7) ? rounded.toExponential() : String(rounded);
}

function listed(items, most = 24, separator = ", ") {
  const rest = items.length - most;
  return items.slice(0, most).join(separator) + (rest > 0 ? `${separator}and ${rest} more` : "");
}

function table(headings, rows) {
  const row = (tag) => (cells) => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));
  return element("table", {}, headings.length > 0 && row("th")(headings), rows.map(row("td")));
}
