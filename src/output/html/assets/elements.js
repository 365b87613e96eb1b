// The report's data, and the helpers that make elements of it. Nothing here parses text as HTML.

const report = JSON.parse(document.getElementById("data").textContent);
const pages = new Map(report.pages.map((page) => [page.number, page]));

const byId = (id) => document.getElementById(id);
const figure = (number) => number.toLocaleString("en-US");
const counted = (count, noun) => `${figure(count)} ${noun}${count === 1 ? "" : "s"}`;
const isGiven = (value) => value !== null && value !== undefined && value !== false;
const joined = (...parts) => parts.filter(isGiven).join(" · ");

/** A string among the children becomes a text node. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  for (const child of children.flat().filter(isGiven)) made.append(child);
  return made;
}

const quiet = (text) => element("span", { className: "quiet" }, text);

function table(headings, rows) {
  const row = (tag, cells) => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));
  return element("table", {}, element("thead", {}, row("th", headings)), element("tbody", {}, rows.map((cells) => row("td", cells))));
}

function pageLink(number, text = `page ${number}`, offset = null) {
  return element("button", { type: "button", className: "link", onclick: () => showPage(number, offset) }, text);
}

function markCurrent(elements, isCurrent) {
  elements.forEach((one, position) => {
    if (isCurrent(one, position)) one.setAttribute("aria-current", "true");
    else one.removeAttribute("aria-current");
  });
}

/** Makes a group of buttons one stop for Tab, inside which the arrow keys move. `across` is the length of a row. */
function moveByArrows(group, across, onMove = () => {}) {
  const buttons = [...group.querySelectorAll("button")];
  buttons.forEach((button, position) => (button.tabIndex = position === 0 ? 0 : -1));
  group.addEventListener("focusin", (event) => {
    if (buttons.includes(event.target)) buttons.forEach((button) => (button.tabIndex = button === event.target ? 0 : -1));
  });
  group.addEventListener("keydown", (event) => {
    const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -across, ArrowDown: across, Home: -Infinity, End: Infinity };
    if (!(event.key in steps) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const next = Math.max(0, Math.min(buttons.length - 1, buttons.indexOf(event.target) + steps[event.key]));
    buttons[next].focus();
    onMove(next);
  });
}

/** Colours for things that only need to differ. They hold on both grounds, and none is the red of damage. */
const HUES = ["#3d7fe8", "#22a884", "#eda019", "#9a66e0", "#2bb3d4", "#d963ad", "#8bab2a", "#b5763c", "#5b62c9", "#5d8f96"];

function hueOf(list, item) {
  return HUES[list.indexOf(item) % HUES.length];
}
