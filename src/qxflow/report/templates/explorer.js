// The explorer. A view holds the cells of a few factors together, and what is shown is summed from
// the view of the factors in use. Users' values only ever go into text nodes.

const { texts, pool, decrements } = JSON.parse(document.getElementById("data").textContent);
const $ = (id) => document.getElementById(id);
const COLOURS = ["#1f5c99", "#d1620a", "#1b8a6b", "#b0457f", "#7a5cc2", "#a68a00"];
const MOST_CHARTED = 80;
const NOT_CHOSEN = -1;

let decrement;
let shown = null;

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}
const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function formatter(digits, style = "decimal") {
  const options = { style, minimumFractionDigits: digits, maximumFractionDigits: digits };
  const format = new Intl.NumberFormat(document.documentElement.lang, options);
  return (value) => (Number.isFinite(value) ? format.format(value) : "");
}
const [whole, tenths] = [formatter(0), formatter(1)];
const [percent, wholePercent] = [formatter(1, "percent"), formatter(0, "percent")];

// ---- What is shown

function viewOf(factors) {
  const wanted = [...new Set(factors)].sort((a, b) => a - b).join();
  return decrement.views.find((view) => view.factors.join() === wanted);
}

// By factor, the code of the value of the cell at this place in a view.
function codesAt(view, place) {
  const codes = [];
  for (const factor of [...view.factors].reverse()) {
    const size = decrement.factors[factor].values.length;
    codes[factor] = place % size;
    place = Math.floor(place / size);
  }
  return codes;
}

// One row for each combination of the values of `by`, from the cells that pass the filters.
function rowsOf(by, filters) {
  const view = viewOf([...by, ...filters.keys()]);
  if (!view) return null;
  const rows = new Map();
  const rowAt = (place) => {
    const codes = codesAt(view, place);
    if (![...filters].every(([factor, kept]) => kept.includes(codes[factor]))) return null;
    const key = by.reduce((sum, factor) => sum * decrement.factors[factor].values.length + codes[factor], 0);
    if (!rows.has(key)) rows.set(key, { key, codes: by.map((factor) => codes[factor]), partial: false });
    return rows.get(key);
  };
  for (const [place, ...measures] of view.cells) {
    const row = rowAt(place);
    if (row) row.sums = measures.map((value, n) => value + (row.sums?.[n] ?? 0));
  }
  for (const row of view.withheld.map(rowAt)) if (row) row.partial = true;
  const found = [...rows.values()].filter((row) => row.sums).sort((a, b) => a.key - b.key);
  for (const row of found) row.labels = row.codes.map((code, n) => decrement.factors[by[n]].values[code]);
  if (view.withheld.length && !filters.size) found.push({ labels: [pool], codes: [], sums: view.pool });
  return found.map((row) => ({ ...row, ...figuresOf(decrement, row.sums) }));
}

// By factor, the codes that are ticked. A factor with all of them ticked is no filter.
function chosenFilters() {
  const filters = new Map();
  for (const group of $("filters").children) {
    const boxes = [...group.querySelectorAll("input")];
    const kept = boxes.flatMap((box, code) => (box.checked ? [code] : []));
    const narrowed = kept.length < boxes.length;
    group.querySelector("summary span").textContent = narrowed ? ` ${kept.length}/${boxes.length}` : "";
    if (narrowed) filters.set(Number(group.dataset.factor), kept);
  }
  return filters;
}

function update() {
  const chosen = [$("by"), $("crossed")].map((select) => Number(select.value));
  const by = [...new Set(chosen)].filter((factor) => factor !== NOT_CHOSEN);
  const filters = chosenFilters();
  const rows = rowsOf(by, filters);
  const [total] = (by.length && rowsOf([], filters)) || [];
  shown = rows?.length ? { by, filters, rows, total, suffix: $("weight").value === "amount" ? "_amount" : "" } : null;
  $("save").disabled = !shown;
  $("status").className = shown ? "" : "tone warning";
  $("status").textContent = shown ? `${texts.rows} ${whole(rows.length)}` : rows ? texts.empty : texts.too_many;
  $("chart").replaceChildren(...(shown ? [chart(shown)] : []));
  $("table").replaceChildren(...(shown ? table(shown) : []));
  $("notes").replaceChildren(...(shown ? notes(shown) : []).map((text) => html("p", { class: "note" }, text)));
}

// ---- The chart, the table and the file

const labelOf = (row) => (row.labels.join(" / ") || texts.all) + (row.partial ? " *" : "");
const shortened = (label) => ([...label].length > 28 ? `${[...label].slice(0, 27).join("")}…` : label);
const shortLabelOf = (row) => labelOf({ ...row, labels: row.labels.map(shortened) });
const boundsOf = (row, suffix) => ["ratio", "lower", "upper"].map((name) => row[name + suffix]);

function chart({ rows, total, suffix }) {
  const drawn = rows.slice(0, MOST_CHARTED);
  const longest = Math.max(...drawn.map((row) => [...shortLabelOf(row)].length));
  const [width, left, right, top, step] = [760, Math.min(20 + 7.5 * longest, 440), 24, 22, drawn.length > 30 ? 15 : 24];
  const height = top + step * drawn.length + 4;
  // The few intervals that are very wide run off the chart, so as not to flatten the others.
  const bounds = drawn.map((row) => boundsOf(row, suffix)).filter(([ratio]) => Number.isFinite(ratio));
  const uppers = bounds.map(([, , upper]) => upper).sort((a, b) => a - b);
  const solid = bounds.filter(([ratio, lower]) => lower > ratio / 2).map(([, , upper]) => upper);
  const reach = Math.max(1.05, ...solid, Math.min(uppers.at(-1) ?? 0, 2.5 * (uppers[uppers.length >> 1] ?? 0)));
  const power = 10 ** Math.floor(Math.log10(reach / 6));
  const tick = power * [1, 2, 5, 10].find((size) => size * power * 8 >= reach);
  const ticks = Math.ceil(reach / tick);
  const x = (value) => left + Math.min(value / (ticks * tick), 1) * (width - left - right);
  const upright = (value, style) => svg("line", { x1: x(value), x2: x(value), y1: top - 4, y2: height, ...style });

  const marks = Array.from({ length: ticks + 1 }, (_, n) => [
    upright(n * tick, { stroke: "#e8ecf0" }),
    svg("text", { x: x(n * tick), y: 12, "text-anchor": "middle" }, wholePercent(n * tick)),
  ]);
  const overall = total?.["ratio" + suffix];
  const rules = [upright(1, { stroke: "#7b8794" })];
  if (Number.isFinite(overall)) rules.push(upright(overall, { stroke: COLOURS[0], "stroke-dasharray": "4 3" }));
  const points = drawn.map((row, n) => {
    const y = top + step * (n + 0.5);
    const [ratio, lower, upper] = boundsOf(row, suffix);
    const colour = COLOURS[(row.codes[1] ?? 0) % COLOURS.length];
    const parts = [svg("text", { x: left - 10, y: y + 4, "text-anchor": "end" }, shortLabelOf(row))];
    if (Number.isFinite(ratio)) {
      parts.push(
        svg("title", {}, `${labelOf(row)}: ${percent(ratio)} (${percent(lower)} – ${percent(upper)})`),
        svg("line", { x1: x(lower), x2: x(upper), y1: y, y2: y, stroke: colour, "stroke-width": 2, opacity: 0.55 }),
        ratio > ticks * tick
          ? svg("path", { d: `M${x(ratio)} ${y - 4}l8 4l-8 4z`, fill: colour })
          : svg("circle", { cx: x(ratio), cy: y, r: 3.5, fill: colour }),
      );
    }
    return svg("g", {}, parts);
  });
  const frame = { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": texts.ratio };
  return svg("svg", frame, marks.flat(), rules, points);
}

function table({ by, rows, total, suffix }) {
  const columns = [
    ["exposure", "exposure", whole],
    ["actual", "actual" + suffix, (value) => (suffix || Number.isInteger(value) ? whole : tenths)(value)],
    ["expected", "expected" + suffix, suffix ? whole : tenths],
    ...["ratio", "lower", "upper"].map((name) => [name, name + suffix, percent]),
    ...(suffix ? [] : [["credibility", "credibility", wholePercent]]),
  ];
  const line = (row, attributes = {}) => html("tr", attributes,
    html("th", { scope: "row" }, labelOf(row)),
    columns.map(([, name, format]) => html("td", { class: "n" }, format(row[name]))));
  const heading = html("tr", {},
    html("th", { scope: "col" }, by.map((factor) => decrement.factors[factor].label).join(" / ")),
    columns.map(([text]) => html("th", { scope: "col", class: "n" }, texts[text])));
  const body = html("tbody", {}, rows.map((row) => line(row)), total ? [line(total, { class: "strong" })] : []);
  return [html("thead", {}, heading), body];
}

function notes({ by, rows, total }) {
  return [
    total && texts.overall,
    rows.length > MOST_CHARTED && texts.cut,
    [...rows, total].some((row) => row?.partial) && texts.partial,
    by.length > 1 && !rows.at(-1).codes.length && texts.pooled,
    decrement.excess && texts.excess,
  ].filter(Boolean);
}

// As in a release, an apostrophe keeps a spreadsheet from taking a text for a formula.
function csvField(value) {
  if (typeof value !== "string") return Number.isNaN(value) ? "" : String(value ?? "");
  return `"${value.replace(/^'*[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
}

function csv({ by, filters, rows, total }) {
  const figures = ["days", "exposure", "actual", "expected", "ratio", "lower", "upper", "credibility"];
  if (decrement.measures.includes("actual_amount")) {
    figures.push(...["actual", "expected", "ratio", "lower", "upper"].map((name) => `${name}_amount`));
  }
  const filter = [...filters].map(([factor, kept]) => {
    const { name, values } = decrement.factors[factor];
    return `${name}: ${kept.map((code) => values[code]).join(", ")}`;
  }).join("; ");
  const line = (row, factors) => [
    decrement.name,
    factors.map((factor) => decrement.factors[factor].name).join("/") || "all",
    row.labels.join("/") || "all",
    ...figures.map((name) => row[name]),
    filter,
    Boolean(row.partial),
  ].map(csvField).join(",");
  const heading = ["decrement", "by", "value", ...figures, "filter", "partial"].join(",");
  return [heading, ...rows.map((row) => line(row, by)), ...(total ? [line(total, [])] : []), ""].join("\n");
}

function save() {
  const address = URL.createObjectURL(new Blob([csv(shown)], { type: "text/csv" }));
  html("a", { href: address, download: "actual_expected.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

// ---- The controls

function tick(within, checked) {
  for (const box of within.querySelectorAll("input")) box.checked = checked;
  update();
}

function filterOf({ label, values }, factor) {
  const button = (text, checked) => {
    const node = html("button", { type: "button" }, text);
    node.addEventListener("click", () => tick(node.parentNode, checked));
    return node;
  };
  const boxes = values.map((value) => html("label", {}, html("input", { type: "checkbox", checked: "" }), " ", value));
  return html("details", { "data-factor": factor },
    html("summary", {}, label, html("span", {})),
    html("div", { role: "group", "aria-label": label }, button(texts.every, true), button(texts.none, false), boxes));
}

function openDecrement() {
  decrement = decrements[Number($("decrement").value)];
  const held = decrement.factors.flatMap((factor, n) => (viewOf([n]) ? [[factor, n]] : []));
  for (const id of ["by", "crossed"]) {
    const options = held.map(([{ label }, n]) => html("option", { value: n }, label));
    $(id).replaceChildren(html("option", { value: NOT_CHOSEN }, texts.nothing), ...options);
  }
  if (viewOf([decrement.first])) $("by").value = decrement.first;
  $("filters").replaceChildren(...held.filter(([{ values }]) => values.length > 1).map(([f, n]) => filterOf(f, n)));
  $("weight").parentNode.hidden = !decrement.measures.includes("actual_amount");
  if ($("weight").parentNode.hidden) $("weight").value = "count";
  $("basis").textContent = decrement.basis;
  update();
}

$("decrement").append(...decrements.map(({ label }, n) => html("option", { value: n }, label)));
$("decrement").parentNode.hidden = decrements.length < 2;
$("decrement").addEventListener("change", openDecrement);
for (const id of ["by", "crossed", "weight", "filters"]) $(id).addEventListener("change", update);
$("clear").addEventListener("click", () => tick($("filters"), true));
$("save").addEventListener("click", save);
openDecrement();
