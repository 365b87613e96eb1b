// One page: its records, the chosen record taken apart, and its bytes.

const LINE = 16;
const LEGEND = ["page", "lengths", "nulls", "version", "header", "system", "columns", "dropped"];
const SHOWN_BYTES = 8;

const hex = (number, digits) => number.toString(16).padStart(digits, "0");
const partOf = ([start, length, name, role, value]) => ({ start, length, name, role: role.replace(" ", "-"), value });
const isUsers = (part) => ["columns", "in-turn", "dropped"].includes(part.role);

/** The page's headers come first among its records, and each byte knows the part that it belongs to. */
function decode(page) {
  const bytes = new Uint8Array(page.size);
  for (const [start, block] of page.bytes) bytes.set(Uint8Array.from(atob(block), (byte) => byte.charCodeAt(0)), start);
  const records = [{ parts: page.headers }, ...page.records].map((record) => ({ ...record, parts: record.parts.map(partOf) }));
  const owners = new Array(page.size).fill(null);
  records.forEach((record, position) => {
    for (const part of record.parts) owners.fill(Object.assign(part, { record: position }), part.start, part.start + part.length);
  });
  const isHidden = (offset) => !report.withData && !isGiven(owners[offset]?.value);
  return { ...page, bytes, records, owners, isHidden, digits: (offset) => (isHidden(offset) ? "··" : hex(bytes[offset], 2)) };
}

/** One line's bytes in hexadecimal or as characters, with an element for each part. */
function runs(page, start, show, gap) {
  const made = [];
  for (let offset = start, end; offset < start + LINE; offset = end) {
    const part = page.owners[offset];
    for (end = offset + 1; end < start + LINE && page.owners[end] === part; ) end += 1;
    const text = Array.from({ length: end - offset }, (_, step) => show(offset + step)).join(gap);
    const span = part && element("span", { className: part.role, title: `${part.name}: ${part.value ?? "left out"}` }, text);
    if (span) span.dataset.record = part.record;
    made.push(span || text, gap);
  }
  return made;
}

function hexdump(page) {
  const character = (offset) => {
    const byte = page.bytes[offset];
    return page.isHidden(offset) ? " " : byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : ".";
  };
  const margins = new Map();
  for (const { label, parts } of page.records.slice(1)) {
    const line = Math.floor(parts[0].start / LINE) * LINE;
    margins.set(line, `${margins.get(line) ?? ""} ${label}`);
  }
  const repeats = (start) => {
    const isSame = (byte, step) => byte === page.bytes[start - LINE + step] && page.owners[start + step] === page.owners[start - LINE + step];
    return start > 0 && page.bytes.subarray(start, start + LINE).every(isSame);
  };
  const dump = element("pre", { id: "bytes", tabIndex: 0, ariaLabel: "The page's bytes" });
  for (let start = 0; start < page.size; start += LINE) {
    if (!repeats(start)) {
      const margin = element("span", { className: "margin" }, margins.get(start));
      dump.append(`${hex(page.base + start, 8)}  `, ...runs(page, start, page.digits, " "), " ", ...runs(page, start, character, ""), margin, "\n");
    } else if (!repeats(start - LINE)) {
      dump.append("*\n");
    }
  }
  dump.onclick = ({ target }) => target.dataset.record && showRecord(page, Number(target.dataset.record), false);
  return dump;
}

function recordList(page) {
  const entry = (record, position) => {
    const values = record.parts.filter(isUsers).map((part) => part.value ?? "?").join(" │ ").slice(0, 120);
    const text = position === 0 ? ["page headers"] : [`${String(record.origin).padStart(5)}  `, element("b", {}, record.label), `  ${values}`];
    return element("button", { type: "button", onclick: () => showRecord(page, position) }, text);
  };
  const list = element("div", { id: "records", role: "group", ariaLabel: "Records, in key order" }, page.records.map(entry));
  moveByArrows(list, 1, (position) => showRecord(page, position));
  return list;
}

function scrollInside(box, item) {
  const [outer, inner] = [box.getBoundingClientRect(), item.getBoundingClientRect()];
  if (inner.top < outer.top || inner.bottom > outer.bottom) box.scrollTop += inner.top - outer.top - outer.height / 3;
}

function showRecord(page, position, scrollsBytes = true) {
  const record = page.records[position];
  const row = ({ start, length, name, role, value }) => {
    const digits = Array.from({ length: Math.min(length, SHOWN_BYTES) }, (_, step) => page.digits(start + step)).join(" ");
    const shown = value ?? (length ? "left out" : "not stored");
    return [
      quiet(length ? hex(page.base + start, 8) : ""),
      element("span", { className: role }, digits, length > SHOWN_BYTES && " …"),
      element("span", { className: role }, name),
      name === "child page" && isGiven(record.child) ? pageLink(record.child) : element("div", { className: length && isGiven(value) ? "value" : "value absent" }, shown),
    ];
  };
  const title = position === 0 ? "Page headers" : `Record at offset ${record.origin}: ${record.state ?? "a node pointer"}`;
  const parts = element("div", { className: "scrolls" }, table(["offset", "bytes", "field", "value"], record.parts.map(row)));
  byId("record").replaceChildren(element("h3", {}, title), parts);

  const buttons = [...byId("records").children];
  markCurrent(buttons, (_, other) => other === position);
  buttons.forEach((button, other) => (button.tabIndex = other === position ? 0 : -1));
  scrollInside(byId("records"), buttons[position]);
  byId("bytes").querySelectorAll(".chosen").forEach((span) => span.classList.remove("chosen"));
  const spans = byId("bytes").querySelectorAll(`[data-record="${position}"]`);
  spans.forEach((span) => span.classList.add("chosen"));
  if (scrollsBytes && spans.length) scrollInside(byId("bytes"), spans[0]);
}

/** Links to the page's neighbours in its tree, and to the other pages of its square on the map. */
function neighbours(number, page) {
  const inCell = [...pages.keys()].filter((other) => other !== number && cellAt(other) === cellAt(number)).sort((a, b) => a - b);
  return element(
    "nav",
    { ariaLabel: "Other pages" },
    isGiven(page?.previous) && pageLink(page.previous, `← page ${page.previous}`),
    isGiven(page?.next) && pageLink(page.next, `page ${page.next} →`),
    inCell.length > 0 && [quiet("Also in this square:"), ...inCell.map((other) => pageLink(other, String(other)))],
  );
}

function absentPage(number) {
  if (!cells[cellAt(number)]) return [element("p", {}, "The file has no such page.")];
  const isLeftOut = pagesPerCell > 1 || cells[number].type || isDamaged(cells[number]);
  return [
    element("p", {}, describeCell(cellAt(number))),
    element("p", { className: "quiet" }, isLeftOut ? "Its bytes are not in this report." : "It is not in use.", " To add them, make the report with ", element("code", {}, `--pages ${number}`), "."),
  ];
}

/** The address names the page, so that it can be linked to, and Back returns to the one before. */
const pageInAddress = () => (/^#page-\d+$/.test(location.hash) ? Number(location.hash.slice("#page-".length)) : null);
let shownPage = null;

/** `offset` picks the record that holds that byte. */
function drawPage(number, offset = null) {
  shownPage = number;
  const [inspector, page] = [byId("inspector"), pages.has(number) ? decode(pages.get(number)) : null];
  const hadFocus = inspector.contains(document.activeElement);
  const facts = page && joined(page.type, page.index, isGiven(page.level) && `level ${page.level}`, page.isFree && "free", page.isDecoded && "decrypted or inflated", page.isRecovered && "as recovered");
  const faults = report.findings.filter((finding) => finding.page === number).slice(0, 5).map(({ kind, message }) => message ?? `A finding of kind ${kind}`);
  if (page?.damage && !faults.length) faults.push(`The page is damaged: ${page.damage}`);
  const content = [
    element("h2", {}, `Page ${number} `, facts && quiet(facts)),
    neighbours(number, page),
    ...faults.map((fault) => element("p", { className: "bad" }, fault)),
  ];
  if (page) {
    const legend = element("ul", { className: "legend" }, LEGEND.map((role) => element("li", { className: role }, role)));
    inspector.replaceChildren(...content, recordList(page), element("div", { id: "record" }), hexdump(page), legend);
    showRecord(page, page.owners[offset]?.record ?? Math.min(1, page.records.length - 1));
  } else {
    inspector.replaceChildren(...content, ...absentPage(number));
  }
  markCurrent([...byId("map").children], (_, position) => position === cellAt(number));
  markCurrent([...document.querySelectorAll(".node")], (node) => node.textContent === String(number));
  if (hadFocus) inspector.focus({ preventScroll: true });
  const isBelowTheRest = getComputedStyle(inspector).display === "block";
  if (isBelowTheRest && document.activeElement !== document.body) inspector.scrollIntoView();
}

function showPage(number, offset = null) {
  drawPage(number, offset);
  location.hash = `page-${number}`;
}
