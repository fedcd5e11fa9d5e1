// Draws the views of one procedure and one run of code motion from the data in the page.
// All text enters the document as text nodes. The address after `#` holds what is chosen.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const VIEWS = { graphs: showGraphs, basis: showBasis, sets: showSets, passes: showPasses, assembly: showAssembly };
// More members than this in the table of sets would make it slow.
const MOST_MEMBERS = 20000;

const state = { procedure: 0, run: 0, view: "graphs", pass: 0, computation: null, loc: null };
let zoom = null;

const procedure = () => data.procedures[state.procedure];
const run = () => procedure()?.runs[state.run];
const chosen = () => run()?.computations[state.computation];
const chosenLocs = () => chosen()?.locs ?? (data.locs[state.loc] ? [state.loc] : []);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null && value !== undefined) node.setAttribute(name, value);
  }
  for (const child of children.flat()) node.append(child);
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const note = (text) => html("p", { class: "note" }, text);
const noRun = () => note("Code motion did not run on this procedure.");

function replace(id, ...children) {
  byId(id).replaceChildren();
  fill(byId(id), {}, children);
}

function table(heads, rows) {
  return html("table", {}, html("tr", {}, heads.map((head) => html("th", {}, head))), rows);
}

// Source. Its places are ranges of UTF-8 bytes.

const decoder = new TextDecoder();
const files = data.files.map(({ name, text }) => {
  let start = 0;
  const lines = text.replace(/\n$/, "").split("\n").map((line, index) => {
    const bytes = new TextEncoder().encode(line);
    const entry = { start, bytes, text: line, node: html("div", { "data-line": index + 1 }, line) };
    start += bytes.length + 1;
    return entry;
  });
  return { name, lines };
});
let markedLines = [];

function showSource() {
  const heading = (file) => (files.length > 1 ? [html("div", { class: "file" }, file.name)] : []);
  replace("source", files.flatMap((file) => [...heading(file), ...file.lines.map((line) => line.node)]));
}

function markSource() {
  for (const line of markedLines) line.node.replaceChildren(line.text);
  const ranges = new Map();
  for (const { file, line: first, start, end } of chosenLocs().map((loc) => data.locs[loc])) {
    const lines = files[file].lines;
    for (let index = first - 1; lines[index]?.start < end; index++) {
      const line = lines[index];
      ranges.set(line, [...(ranges.get(line) ?? []), [start - line.start, end - line.start]]);
    }
  }
  for (const [line, spans] of ranges) {
    const piece = (from, to) => decoder.decode(line.bytes.subarray(from, to));
    let done = 0;
    line.node.replaceChildren();
    for (const [start, end] of spans.sort((a, b) => a[0] - b[0]).filter(([, end]) => end > done)) {
      const from = Math.max(start, done);
      line.node.append(piece(done, from), html("mark", {}, piece(from, end)));
      done = Math.max(done, end);
    }
    line.node.append(piece(done));
  }
  markedLines = [...ranges.keys()];
}

// The computation whose source is the shortest around a click, in any procedure.
function computationAt(event) {
  const node = event.target.closest("[data-line]");
  const file = files.findIndex(({ lines }) => lines[node?.dataset.line - 1]?.node === node);
  if (!node || file < 0) return null;
  const caret = document.caretPositionFromPoint(event.clientX, event.clientY);
  const before = new Range();
  before.setStart(node, 0);
  if (caret) before.setEnd(caret.offsetNode, caret.offset);
  const offset = files[file].lines[node.dataset.line - 1].start + new TextEncoder().encode(before).length;
  const others = data.procedures.map((_, index) => [index, 0]);
  for (const [procedure, run] of [[state.procedure, state.run], ...others]) {
    let best = null;
    data.procedures[procedure].runs[run]?.computations.forEach(({ locs }, computation) => {
      for (const at of locs.map((loc) => data.locs[loc])) {
        const length = at.end - at.start;
        if (at.file === file && at.start <= offset && offset <= at.end && !(best?.length < length)) {
          best = { length, choice: { procedure, run, computation, loc: null } };
        }
      }
    });
    if (best) return best.choice;
  }
  return null;
}

// Decisions

// Those of the chosen run, and among them what the speculative passes moved. No graph shows such
// a pass, so its sentences lead to the IR after it.
function showDecisions() {
  const row = ({ computation, loc, pass, line, fate, words }) =>
    html("div", pass === undefined ? { "data-computation": computation } : { "data-loc": loc },
      html("span", { class: "line" }, line ?? ""),
      html("span", { class: `fate ${fate}` }, fate),
      html("span", {}, words.map((word) => (word.code === undefined ? word.text : html("code", {}, word.code))),
        pass === undefined ? [] : html("button", { "data-view": "passes", "data-pass": pass, "data-loc": loc }, "show IR")));
  const file = ({ loc }) => data.locs[loc]?.file ?? 0;
  const decisions = [...(run()?.decisions ?? []), ...(procedure()?.speculations ?? [])];
  decisions.sort((a, b) => file(a) - file(b) || a.line - b.line);
  replace("decisions", decisions.length ? decisions.map(row) : run() ? note("Nothing was commoned or moved.") : noRun());
}

// Flow graphs. Both have one layout, so that each block lies at the same place in both.

function showGraphs() {
  for (const side of ["before", "after"]) replace(side, run() ? flowGraph(side) : side === "before" ? noRun() : []);
  resize();
}

function flowGraph(side) {
  const { drawing, blocks } = run();
  const isAbsent = (node) => node !== null && !blocks[node][side];
  const tip = svg("marker", { id: `tip-${side}`, viewBox: "0 0 10 8", refX: 9.5, refY: 4, markerUnits: "userSpaceOnUse",
    markerWidth: 10, markerHeight: 8, orient: "auto" }, svg("path", { d: "M0 0L10 4L0 8z" }));
  const ends = (path) => path.match(/-?\d+ -?\d+/g);
  const arrows = drawing.arrows.flatMap(({ path, to, closes_loop }) => {
    // A block that motion puts on an edge is not there yet: the edge runs through its place.
    const onward = isAbsent(to) ? drawing.arrows.filter((arrow) => arrow.from === to) : [];
    const bridges = onward.map((arrow) => `M${ends(path).at(-1)}L${ends(arrow.path)[0]}`).join("");
    return svg("path", { d: path + bridges, class: closes_loop ? "arrow back" : "arrow",
      "marker-end": isAbsent(to) ? null : `url(#tip-${side})` });
  });
  const boxes = blocks.flatMap((block, node) => (block[side] ? blockBox(block, side, drawing.boxes[node]) : []));
  return svg("svg", { viewBox: `0 0 ${drawing.width} ${drawing.height}` }, tip, arrows, boxes, links(side));
}

// The two ends of each edge that a long graph does not draw whole.
function links(side) {
  const { drawing, blocks } = run();
  const edges = [...drawing.arrows.filter(({ from, to }) => from !== null && to !== null), ...drawing.links.map(({ edge }) => edge)];
  return drawing.links.map(({ frame: [x, y, width, height], edge, end }) => {
    const [near, far] = end === "source" ? ["from", "to"] : ["to", "from"];
    // Where the far block is not there yet, the edge runs on to the next.
    const block = blocks[edge[far]][side] ? edge[far] : edges.find((next) => next[near] === edge[far])[far];
    return svg("g", { class: edge.to < edge.from ? "link back" : "link", transform: `translate(${x} ${y})`,
      "data-edge": `${edge.from}-${edge.to}`, "data-end": end },
      svg("title", {}, "Go to the other end of this edge"),
      svg("rect", { width, height, rx: height / 2 }),
      svg("text", { x: width / 2, y: height - 5 }, `${far} ${blocks[block].name}`));
  });
}

function followEdge({ edge, end }) {
  for (const link of document.querySelectorAll(".link")) link.classList.toggle("followed", link.dataset.edge === edge);
  byId("before").querySelector(`.followed:not([data-end="${end}"])`).scrollIntoView({ block: "center", inline: "center" });
  follow(byId("before"), byId("after"));
}

function blockBox(block, side, [x, y, width, height]) {
  const { head, row } = data.metrics;
  const rows = block[side].map(({ text, computation, changed, loc }, index) => {
    const [kind, sign] = !changed ? ["", " "] : side === "before" ? ["deleted", "−"] : ["inserted", "+"];
    const whole = data.strings[text];
    const shown = whole.length > data.metrics.columns ? whole.slice(0, data.metrics.columns - 1) + "…" : whole;
    const top = head + 2 + index * row;
    return svg("g", { class: `row ${kind} ${data.locs[loc] === false ? "runtime" : ""}`, "data-computation": computation },
      svg("title", {}, whole),
      svg("rect", { y: top, width, height: row }),
      svg("text", { x: 4, y: top + row - 4 }, `${sign} ${shown}`));
  });
  return svg("g", { transform: `translate(${x} ${y})`, class: !block.before ? "new" : block.in_loop ? "in-loop" : null },
    svg("rect", { width, height, fill: "white" }),
    svg("rect", { class: "head", width, height: head }),
    svg("text", { class: "name", x: 7, y: head - 5 }, block.titles[side]),
    rows,
    svg("rect", { class: "box", width, height, rx: 2 }));
}

function resize() {
  if (!run()) return;
  const { width, height } = run().drawing;
  const pane = byId("before");
  // Whole if it can be read so; otherwise as wide as the pane, and still readable.
  const [across, down] = [(pane.clientWidth - 18) / width, (pane.clientHeight - 4) / height];
  const fitted = Math.min(1.5, Math.min(across, down) >= 0.75 ? Math.min(across, down) : Math.max(0.7, Math.min(across, 1)));
  const scale = fitted * (zoom ?? 1);
  for (const picture of document.querySelectorAll("#graphs svg")) fill(picture, { width: width * scale, height: height * scale }, []);
}

// Tables

const chip = (computation) => {
  const { name, formula } = run().computations[computation];
  return [html("span", { "data-computation": computation, title: formula }, name), " "];
};

// A set is its least member, a colon, and hexadecimal digits whose bits count on from that member.
function members(set) {
  const [least, digits] = data.strings[set].split(":");
  const found = [];
  [...digits].forEach((digit, index) => {
    for (let bit = 0; bit < 4; bit++) if ((parseInt(digit, 16) >> bit) & 1) found.push(Number(least) + 4 * index + bit);
  });
  return found;
}

// The first members of a set, and the chosen one wherever it stands.
function setCell(set, most) {
  const all = members(set);
  const shown = all.filter((member, index) => index < most || member === state.computation);
  return html("td", {}, shown.flatMap(chip), shown.length < all.length ? `+${all.length - shown.length} more` : "");
}

function showBasis() {
  if (!run()) return replace("basis", noRun());
  const { kill_sets, computations } = run();
  const element = ({ name, kind, set }) =>
    html("tr", {}, html("td", {}, name), html("td", {}, kind), setCell(set, MOST_MEMBERS / kill_sets.length));
  const tuple = ({ name, tuple, formula }, computation) =>
    html("tr", { "data-computation": computation }, [name, tuple, formula].map((text) => html("td", {}, text)));
  replace("basis",
    table(["Basis element", "Kind", "Kill set: the computations that depend on it"], kill_sets.map(element)),
    table(["Computation", "Tuple", "In terms of the basis"], computations.map(tuple)));
}

function showSets() {
  if (!run()) return replace("sets", noRun());
  const cells = run().sets.reduce((sum, { names, rows }) => sum + names.length * rows.length, 0);
  const most = Math.min(24, Math.floor(MOST_MEMBERS / cells));
  const row = ({ site, sets }) => html("tr", {}, html("td", {}, site), sets.map((set) => setCell(set, most)));
  const tables = run().sets.map(({ kind, names, rows }) => table([kind, ...names], rows.map(row)));
  replace("sets", tables.length ? tables : note("This run solved no equations."));
}

// Listings

function listing(lines) {
  return lines.map(([text, loc]) =>
    html("div", { "data-loc": data.locs[loc] ? loc : null, class: data.locs[loc] === false ? "runtime" : null }, data.strings[text]));
}

function showPasses() {
  const passes = procedure()?.passes ?? [];
  const button = ({ name, lines }, pass) =>
    html("button", { "data-pass": pass, class: pass === state.pass ? "current" : lines ? null : "unchanged" }, name);
  const scrolled = byId("pass-names").scrollTop;
  replace("pass-names", passes.map(button));
  byId("pass-names").scrollTop = scrolled;
  const lines = passes.slice(0, state.pass + 1).findLast(({ lines }) => lines)?.lines ?? [];
  replace("ir", lines.length ? listing(lines) : note("The procedure is gone: it was inlined, or nothing calls it."));
}

function showAssembly() {
  const lines = procedure()?.assembly ?? [];
  replace("assembly", lines.length ? listing(lines) : note("The procedure has no code of its own."));
}

// Choosing

function highlight() {
  for (const node of document.querySelectorAll(".chosen")) node.classList.remove("chosen");
  const selectors = [`[data-computation="${state.computation}"]`, ...chosenLocs().map((loc) => `[data-loc="${loc}"]`)];
  for (const node of document.querySelectorAll(selectors.join())) node.classList.add("chosen");
  markSource();
  const computation = chosen();
  replace("chosen", computation
    ? [html("mark", {}, html("code", {}, ` ${computation.name} = ${computation.tuple} `)), html("code", {}, computation.formula)]
    : "Click a computation in any view to follow it through all the others.");
}

// Scrolls a pane to the first of some nodes, unless one is in sight.
function reveal(pane, ...selectors) {
  const nodes = selectors.map((selector) => [...pane.querySelectorAll(selector)]).find((found) => found.length) ?? [];
  const frame = pane.getBoundingClientRect();
  const boxes = nodes.map((node) => node.getBoundingClientRect());
  const isAcross = (box) => box.left >= frame.left && (box.right <= frame.right || box.width > frame.width);
  if (boxes.length && !boxes.some((box) => box.top >= frame.top && box.bottom <= frame.bottom && isAcross(box))) {
    pane.scrollBy(isAcross(boxes[0]) ? 0 : boxes[0].left - frame.left - Math.max(0, frame.width - boxes[0].width) / 2, boxes[0].top - frame.top - frame.height / 3);
  }
}

function choose(changes, isFirst = false) {
  const old = { ...state };
  Object.assign(state, changes);
  const differs = (...keys) => isFirst || keys.some((key) => old[key] !== state[key]);
  if (differs("procedure", "run")) {
    zoom = null;
    byId("procedure").value = state.procedure;
    replace("run", (procedure()?.runs ?? []).map(({ title }) => html("option", {}, title)));
    byId("run").selectedIndex = state.run;
    showDecisions();
  }
  for (const view of Object.keys(VIEWS)) byId(view).hidden = view !== state.view;
  for (const tab of document.querySelectorAll("nav button")) tab.classList.toggle("current", tab.dataset.view === state.view);
  const showsMembers = state.view === "sets" || state.view === "basis";
  if (differs("procedure", "run", "view", "pass") || (showsMembers && differs("computation"))) {
    const scrolled = differs("procedure", "view") ? 0 : byId(state.view).scrollTop;
    VIEWS[state.view]();
    byId(state.view).scrollTop = scrolled;
  }
  highlight();

  const start = data.locs[procedure()?.loc];
  if (differs("procedure") && start) {
    byId("source").scrollTop += files[start.file].lines[start.line - 1].node.getBoundingClientRect().top
      - byId("source").getBoundingClientRect().top - 40;
  }
  reveal(byId("source"), "mark");
  if (state.view === "passes") reveal(byId("pass-names"), ".current");
  for (const id of ["decisions", "ir", state.view]) if (id !== "graphs" && id !== "passes") reveal(byId(id), ".chosen");
  if (state.view === "graphs") {
    reveal(byId("before"), ".chosen.deleted", ".chosen", ...(differs("procedure", "run", "view") ? [".deleted"] : []));
    follow(byId("before"), byId("after"));
  }
  const address = new URLSearchParams(Object.entries(state).filter(([, value]) => value !== null));
  history.replaceState(null, "", `#${address}`);
}

function follow(leader, follower) {
  follower.scrollTo(leader.scrollLeft, leader.scrollTop);
}

function chooseFromAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  const number = (key) => (/^\d+$/.test(address.get(key)) ? Number(address.get(key)) : null);
  const activity = ({ runs }) => runs[0]?.decisions.filter(({ fate }) => fate !== "stayed").length ?? 0;
  const busiest = data.procedures.reduce((best, next, index, all) => (activity(next) > activity(all[best]) ? index : best), 0);
  choose({
    procedure: data.procedures[number("procedure")] ? number("procedure") : busiest,
    run: number("run") ?? 0,
    view: Object.hasOwn(VIEWS, address.get("view")) ? address.get("view") : "graphs",
    pass: number("pass") ?? 0,
    computation: number("computation"),
    loc: number("loc"),
  }, true);
}

document.addEventListener("click", (event) => {
  const { view, pass, computation, loc } = event.target.closest("[data-view], [data-pass], [data-computation], [data-loc]")?.dataset ?? {};
  const link = event.target.closest(".link");
  if (link) followEdge(link.dataset);
  else if (view && pass) choose({ view, pass: Number(pass), computation: null, loc: Number(loc) });
  else if (view) choose({ view });
  else if (pass) choose({ pass: Number(pass) });
  else if (computation) choose({ computation: Number(computation), loc: null });
  else if (loc) {
    const found = run()?.computations.findLastIndex(({ locs }) => locs.includes(Number(loc))) ?? -1;
    choose(found < 0 ? { computation: null, loc: Number(loc) } : { computation: found, loc: null });
  } else if (event.target.closest("#source")) choose(computationAt(event) ?? { computation: null, loc: null });
});
document.addEventListener("keydown", (event) => event.key === "Escape" && choose({ computation: null, loc: null }));
byId("procedure").onchange = ({ target }) => choose({ procedure: target.selectedIndex, run: 0, computation: null, loc: null });
byId("run").onchange = ({ target }) => choose({ run: target.selectedIndex, computation: null, loc: chosenLocs()[0] ?? null });
byId("before").onscroll = () => follow(byId("before"), byId("after"));
byId("after").onscroll = () => follow(byId("after"), byId("before"));
for (const [id, factor] of [["smaller", 0.8], ["larger", 1.25], ["fit", null]]) {
  byId(id).onclick = () => {
    zoom = factor && (zoom ?? 1) * factor;
    resize();
  };
}
window.onresize = resize;
window.onhashchange = chooseFromAddress;

document.title = `${data.title} · toyc explain`;
replace("title", data.title);
replace("options", data.options);
replace("procedure", data.procedures.map(({ name }, index) => html("option", { value: index }, name)));
showSource();
chooseFromAddress();
