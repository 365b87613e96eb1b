// The page's heading and theme, and the order in which it is drawn.

function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${Number((bytes / 1024 ** power).toFixed(1))} ${["bytes", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

function drawHeading() {
  const { name, spaceId, pageSize, pageCount, server, rowFormat } = report.file;
  document.title = `${name} · ibdinspect`;
  byId("title").textContent = name;
  const extent = `${counted(pageCount, "page")} of ${size(pageSize)}`;
  byId("facts").textContent = joined(size(pageCount * pageSize), extent, rowFormat, server, `space ${spaceId}`);
  const notes = [!report.withData && "Made with --no-data: it holds names and structure, and no user value.", ...report.notes];
  byId("notes").append(...notes.filter(isGiven).map((note) => element("p", {}, note)));
  byId("footer").textContent = `Made by ibdinspect ${report.version}. In the map, the trees and the lists, the arrow keys move and Enter opens.`;
}

function followTheme() {
  const setDark = (isDark) => {
    document.documentElement.dataset.theme = isDark ? "dark" : "light";
    byId("theme").textContent = isDark ? "Light theme" : "Dark theme";
    byId("theme").onclick = () => setDark(!isDark);
  };
  const system = matchMedia("(prefers-color-scheme: dark)");
  system.addEventListener("change", () => setDark(system.matches));
  setDark(system.matches);
}

/** The first damaged page, or else the first leaf of the table. */
function firstPage() {
  const leaves = report.indexes.filter((index) => index.hasRows).map((index) => index.levels.at(-1).nodes[0]?.page);
  return [...report.findings.map((finding) => finding.page), ...leaves, ...pages.keys()].find((number) => pages.has(number)) ?? 0;
}

function followAddress() {
  const follow = () => {
    const wanted = pageInAddress() ?? (location.hash && isGiven(shownPage) ? shownPage : firstPage());
    if (wanted !== shownPage) drawPage(wanted);
  };
  addEventListener("hashchange", follow);
  byId("wanted").max = report.file.pageCount - 1;
  byId("go").onsubmit = (event) => {
    event.preventDefault();
    showPage(byId("wanted").valueAsNumber);
  };
  follow();
}

followTheme();
drawHeading();
drawMap();
drawFindings();
drawIndexes();
drawTables();
followAddress();
