// The map of the file: a cell for each page, or for each run of pages.

const { cells, pagesPerCell } = report.map;
const distinct = (values) => [...new Set(values.filter(isGiven))];
const indexNames = distinct([...report.indexes.map((index) => index.name), ...cells.map((cell) => cell.index)]);
indexNames.sort((a, b) => (a === "SDI") - (b === "SDI"));

const OTHER = "var(--other)";
const shade = (share) => `color-mix(in oklab, var(--high) ${Math.round(100 * share)}%, var(--low))`;

function formatLabel([version, fields]) {
  const step = report.tables.flatMap((one) => one.history).find(({ format }) => format[0] === version && format[1] === fields);
  return step ? step.label : `v${version}`;
}

function versionsLabel(cell) {
  if (!cell.versions) return null;
  const [oldest, newest] = cell.versions.map(formatLabel);
  return oldest === newest ? oldest : `${oldest} to ${newest}`;
}

/** A colouring gives a cell's colour, or nothing where it does not apply, and its legend. */
function byCategory(categoryOf, categories) {
  return {
    colourOf: (cell) => isGiven(categoryOf(cell)) && hueOf(categories, categoryOf(cell)),
    legend: categories.slice(0, 40).map((category) => [hueOf(categories, category), category]),
  };
}

function byType() {
  const types = distinct(cells.map((cell) => cell.type));
  return byCategory((cell) => cell.type, types.sort((a, b) => (b === "INDEX") - (a === "INDEX")));
}

function byFill() {
  return {
    colourOf: (cell) => isGiven(cell.fill) && shade(cell.fill / 100),
    legend: [0, 25, 50, 75, 100].map((fill) => [shade(fill / 100), `${fill}%`]),
  };
}

/** By rank, since a few old pages would squeeze all the others into one shade. */
function byAge() {
  const lsns = distinct(cells.map((cell) => cell.lsn)).sort((a, b) => a.length - b.length || a.localeCompare(b));
  const ranks = new Map(lsns.map((lsn, rank) => [lsn, rank / Math.max(1, lsns.length - 1)]));
  return {
    colourOf: (cell) => ranks.has(cell.lsn) && shade(ranks.get(cell.lsn)),
    legend: lsns.length ? [[shade(0), `oldest change, LSN ${lsns[0]}`], [shade(1), `newest, LSN ${lsns.at(-1)}`]] : [],
  };
}

function byVersion() {
  // The rows of a table that has had only one format are not read for the map.
  const onlyFormat = (cell) => (cell.level === 0 && report.indexes.some((index) => index.hasRows && index.name === cell.index) ? "v0" : null);
  const labelOf = (cell) => versionsLabel(cell) ?? onlyFormat(cell);
  return byCategory(labelOf, distinct(cells.map(labelOf)).sort((a, b) => a.localeCompare(b, "en", { numeric: true })));
}

const COLOURINGS = { "page type": byType, index: () => byCategory((cell) => cell.index, indexNames), fill: byFill, age: byAge, "row version": byVersion };

const isDamaged = (cell) => Boolean(cell.damaged || cell.findings);
/** Where all pages in use carry their bytes, none is marked for it. */
const lacksBytes = pagesPerCell > 1 || cells.some((cell, number) => cell.type && !pages.has(number));
const cellAt = (page) => Math.floor(page / pagesPerCell);

function describeCell(position) {
  const [cell, first] = [cells[position], position * pagesPerCell];
  const isOne = pagesPerCell === 1;
  const count = (number, state) => (number ? (isOne ? state : `${figure(number)} ${state}`) : null);
  return joined(
    isOne ? `Page ${first}` : `Pages ${first} to ${Math.min(first + pagesPerCell, report.file.pageCount) - 1}`,
    cell.type && (isOne ? cell.type : `mostly ${cell.type}`),
    cell.index,
    isOne && isGiven(cell.level) && `level ${cell.level}`,
    isGiven(cell.fill) && `${counted(cell.records ?? 0, "record")}, ${cell.fill}% full`,
    versionsLabel(cell),
    cell.lsn && `LSN ${cell.lsn}`,
    count(cell.free, "free"),
    count(cell.damaged, "damaged"),
    cell.findings && counted(cell.findings, "finding"),
    !cell.pages && "not part of the tablespace",
  );
}

function colourMap(name) {
  const { colourOf, legend } = COLOURINGS[name]();
  const colours = cells.map((cell) => colourOf(cell) || (cell.type ? OTHER : ""));
  [...byId("map").children].forEach((button, position) => button.style.setProperty("--colour", colours[position]));
  const entry = ([colour, text, kind = ""]) => {
    const swatch = element("span", { className: `swatch ${kind}` });
    swatch.style.setProperty("--colour", colour);
    return element("li", {}, swatch, text);
  };
  const fixed = [
    colours.includes(OTHER) && [OTHER, "other"],
    colours.includes("") && ["", "free"],
    cells.some(isDamaged) && ["", "damaged", "damaged"],
    lacksBytes && [OTHER, "bytes included", "has-bytes"],
  ];
  byId("map-legend").replaceChildren(...[...legend, ...fixed.filter(isGiven)].map(entry));
}

function drawMap() {
  const across = cells.length <= 96 ? 24 : cells.length <= 256 ? 32 : cells.length <= 2048 ? 64 : 96;
  const idle = pagesPerCell === 1 ? "Each square is a page." : `Each square is ${figure(pagesPerCell)} pages.`;
  const [map, status] = [byId("map"), byId("map-status")];
  const withBytes = new Map([...pages.keys()].sort((a, b) => b - a).map((number) => [cellAt(number), number]));
  // In a run of pages, a finding matters more than the first page.
  report.findings.filter(({ page }) => pages.has(page)).reverse().forEach(({ page }) => withBytes.set(cellAt(page), page));
  cells.forEach((cell, position) => {
    const tell = () => (status.textContent = describeCell(position));
    const onclick = () => showPage(withBytes.get(position) ?? position * pagesPerCell);
    const button = element("button", { type: "button", className: "cell", onclick, onfocus: tell, onmouseenter: tell });
    button.setAttribute("aria-label", describeCell(position));
    button.classList.toggle("damaged", isDamaged(cell));
    button.classList.toggle("has-bytes", lacksBytes && withBytes.has(position));
    map.append(button);
  });
  map.style.setProperty("--across", across);
  map.style.setProperty("--gap", across > 32 ? "1px" : "3px");
  map.onmouseleave = () => (status.textContent = idle);
  status.textContent = idle;
  moveByArrows(map, across);
  Object.keys(COLOURINGS).forEach((name, position) => {
    const input = element("input", { type: "radio", name: "colouring", value: name, checked: position === 0, onchange: () => colourMap(name) });
    byId("colourings").append(element("label", {}, input, element("span", {}, name)));
  });
  colourMap(Object.keys(COLOURINGS)[0]);
}
