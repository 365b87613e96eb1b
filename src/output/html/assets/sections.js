// The findings, the trees, and each table's definition and history.

const NODE_COLUMNS = 13;
const OPEN_INDEXES = 6;

function drawFindings() {
  const { findings, findingCount } = report;
  const verdict = byId("verdict");
  verdict.textContent = findingCount ? counted(findingCount, "finding") : "No findings";
  verdict.classList.toggle("bad", findingCount > 0);
  const hasOtherIndexes = report.indexes.some((index) => !index.hasRows && index.name !== "SDI");
  const remarks = [
    !findingCount && "The check found nothing wrong.",
    findingCount > findings.length && `ibdinspect check lists the other ${figure(findingCount - findings.length)}.`,
    ...(report.indexNotes ?? [hasOtherIndexes && "The secondary indexes are not compared with the rows; --indexes does that."]),
  ];
  const row = ({ kind, page, offset, message }) => [
    isGiven(page) ? pageLink(page, String(page), offset) : "",
    element("span", { className: "bad" }, kind),
    message ?? quiet(joined(isGiven(offset) && `offset ${offset}`, "left out, as it may quote a value")),
  ];
  const list = element("div", { className: "scrolls" }, table(["page", "kind", "message"], findings.map(row)));
  moveByArrows(list, 1);
  byId("findings").append(findingCount ? list : "", ...remarks.filter(isGiven).map((remark) => element("p", { className: "quiet" }, remark)));
}

/** The lines from each page up to the page that points to it. */
function edges(above, nodes) {
  const inSvg = (tag, attributes) => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
    return made;
  };
  const line = (node, column) => {
    const from = above.findIndex(({ page }) => page === node.parent);
    return from < 0 ? "" : `M${from + 0.5} 0C${from + 0.5} 1 ${column + 0.5} 1 ${column + 0.5} 2`;
  };
  const picture = inSvg("svg", { viewBox: `0 0 ${NODE_COLUMNS} 2`, preserveAspectRatio: "none", "aria-hidden": "true" });
  picture.append(inSvg("path", { d: nodes.map(line).join(""), "vector-effect": "non-scaling-stroke" }));
  return picture;
}

function treeLevel({ level, pages: count, fill, nodes }, position, levels) {
  const node = ({ page, records }) => {
    const title = `Page ${page}: ${isGiven(records) ? counted(records, "record") : "damaged"}`;
    return element("button", { type: "button", className: isGiven(records) ? "node" : "node bad", title, onclick: () => showPage(page) }, String(page));
  };
  const name = position === 0 && count === 1 ? "root" : level === 0 ? "leaves" : `level ${level}`;
  return element(
    "div",
    { className: "level" },
    position > 0 && edges(levels[position - 1].nodes, nodes),
    quiet(joined(name === "root" ? name : level === 0 ? `${figure(count)} ${count === 1 ? "leaf" : name}` : `${figure(count)} at ${name}`, `${fill}% full`)),
    element("div", { className: "nodes" }, nodes.map(node), count > nodes.length && quiet("…")),
  );
}

function drawIndexes() {
  const inOrder = [...report.indexes].sort((a, b) => indexNames.indexOf(a.name) - indexNames.indexOf(b.name));
  inOrder.forEach(({ name, id, levels }, position) => {
    const records = levels.find(({ level }) => level === 0)?.records ?? 0;
    const facts = joined(counted(records, "record"), counted(levels.reduce((sum, level) => sum + level.pages, 0), "page"), name !== "SDI" && `id ${id}`);
    const tree = element("div", { role: "group", ariaLabel: `The pages of ${name}` }, levels.map(treeLevel));
    tree.style.setProperty("--colour", hueOf(indexNames, name));
    moveByArrows(tree, 1);
    const summary = element("summary", {}, element("h3", {}, name), " ", quiet(facts));
    byId("indexes").append(element("details", { open: position < OPEN_INDEXES && name !== "SDI" }, summary, tree));
  });
  if (!inOrder.length) byId("indexes").append(element("p", { className: "quiet" }, "No sound page of an index is in the file."));
}

function drawTables() {
  report.tables.forEach(({ name, definition, rows, history }) => {
    const hasHistory = history.length > 1 || history.some((one) => one.dropped);
    const step = (one) => [element("b", { className: "version" }, one.label), one.added, one.dropped, figure(one.rows), figure(one.droppedBytes)];
    const statement = element("pre", { tabIndex: 0 }, definition.join("\n"));
    const versions = table(["row version", "added", "dropped", "rows", "bytes of dropped columns"], history.map(step));
    const heading = element("h2", {}, `Table ${name} `, quiet(counted(rows, "row")));
    byId("tables").append(element("section", {}, heading, hasHistory ? element("div", { className: "scrolls" }, versions) : element("p", { className: "quiet" }, "All its rows have one format."), statement));
  });
  const others = report.tableCount - report.tables.length;
  if (others > 0) byId("tables").append(element("p", { className: "quiet" }, `The file has ${counted(others, "more table")}; --table picks one.`));
}
