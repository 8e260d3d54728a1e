// Draws the charts, and lets long tables be sorted, filtered and unfolded.

// In pixels: below this width a chart's labels are cut short; and what fits on A4 and on Letter.
const NARROW = 520, PRINTED = 690;
const SHORT_LABEL = 16;
// The height of a legend of one line, which a chart's own height allows for.
const ONE_LINE = 30;

function shortened(label) {
  const letters = label.match(/&#?\w+;|./gu);  // An escaped sign is one letter.
  if (letters.length <= SHORT_LABEL) return label;
  return `${letters.slice(0, SHORT_LABEL - 6).join("")}…${letters.slice(-5).join("")}`;
}

function draw(chart, width) {
  if (Number(chart.dataset.width) === width) return;
  chart.dataset.width = width;
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  const rows = layout.yaxis.categoryarray, height = layout.height;
  if (rows && width < NARROW) Object.assign(layout.yaxis, { tickvals: rows, ticktext: rows.map(shortened) });
  Plotly.newPlot(chart, data, { ...layout, width, dragmode: false }, { displayModeBar: false });
  // A legend takes its room from the plot, and wraps to more lines the narrower the page is.
  const wrapped = chart.querySelector(".legend .bg")?.getAttribute("height") - ONE_LINE;
  if (wrapped > 0) Plotly.relayout(chart, { height: height + wrapped });
}

const charts = [...document.querySelectorAll(".chart")];

// One chart at a time, so that the top of a long pack can be read while the rest is drawn.
async function drawAll() {
  for (const chart of charts) {
    draw(chart, chart.clientWidth);
    await new Promise((resolve) => setTimeout(resolve));
  }
  document.body.dataset.drawn = "all";
}

function sortKey(cell) {
  if (!cell.classList.contains("number")) return cell.textContent;
  return parseFloat(cell.textContent.replaceAll(",", "").replace("infinite", "Infinity"));
}

function compare(a, b, sign) {
  if (typeof a === "string") return sign * a.localeCompare(b, undefined, { numeric: true });
  if (isNaN(a) || isNaN(b)) return isNaN(a) - isNaN(b);  // Blanks go last, either way.
  return sign * (a - b);
}

function sortBy(table, head) {
  // Figures start from the largest, and names from A.
  const order = head.ariaSort ? head.ariaSort === "ascending" : head.classList.contains("number");
  for (const each of table.tHead.rows[0].cells) each.ariaSort = null;
  head.ariaSort = order ? "descending" : "ascending";
  const body = table.tBodies[0];
  const keyed = [...body.rows].map((row) => [sortKey(row.cells[head.cellIndex]), row]);
  keyed.sort(([a], [b]) => compare(a, b, order ? -1 : 1));
  body.append(...keyed.map(([, row]) => row));
}

function equip(box) {
  const table = box.querySelector("table"), filter = box.querySelector("input");
  const unfold = box.querySelector(".unfold"), count = box.querySelector(".count");
  let isFolded = true;

  function show() {
    if (!unfold) return;
    const wanted = filter.value.trim().toLowerCase(), rows = [...table.tBodies[0].rows];
    const has = (cell) => !cell.classList.contains("number") && cell.textContent.toLowerCase().includes(wanted);
    const found = rows.filter((row) => [...row.cells].some(has));
    const shown = new Set(isFolded ? found.slice(0, Number(box.dataset.open)) : found);
    for (const row of rows) row.hidden = !shown.has(row);
    const matching = wanted ? ` that match “${filter.value.trim()}”` : "";
    count.textContent = `Showing ${shown.size} of ${found.length} rows${matching}.`;
    unfold.textContent = isFolded ? "Show all" : "Show fewer";
    unfold.hidden = found.length <= Number(box.dataset.open);
  }

  filter?.addEventListener("input", show);
  unfold?.addEventListener("click", () => { isFolded = !isFolded; show(); });
  for (const button of table.querySelectorAll("thead button")) {
    button.addEventListener("click", () => { sortBy(table, button.parentElement); show(); });
  }
}

document.querySelectorAll(".table").forEach(equip);
addEventListener("beforeprint", () => charts.forEach((chart) => draw(chart, PRINTED)));
addEventListener("afterprint", drawAll);
addEventListener("resize", () => matchMedia("print").matches || drawAll());
drawAll();
