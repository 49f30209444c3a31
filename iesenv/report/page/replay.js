"use strict";
// Names come from users' files. They reach the page only as text nodes, never as markup.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const agents = data.agents.filter((agent) => agent.episodes.length);
const single = data.carriers.length === 1;
const [WIDTH, HEIGHT, MARGIN] = single ? [620, 480, 24] : [420, 250, 22];

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children) element.append(child);
  return element;
}
const html = (tag, attributes = {}, children = []) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, children = []) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const percent = (share) => `${Math.round(100 * share)} %`;

// Each shape is drawn around the origin.
const shapes = {
  node: (state) => svg("circle", { class: `node ${state}`, r: 3.6 }),
  damaged: () => svg("path", { class: "damaged", d: "M-5-5L5 5M-5 5L5-5" }),
  in_repair: () => svg("circle", { class: "in_repair", r: 10 }),
  awaited: () => svg("circle", { class: "in_repair awaited", r: 10 }),
  hookup: () => svg("rect", { class: "hookup", x: -6, y: -6, width: 12, height: 12 }),
  hardened: () => svg("path", { class: "hardened", d: "M0-5L5 0L0 5L-5 0Z" }),
  sources: () => svg("path", { class: "sources", d: "M0-5L5 4H-5Z" }),
  converters: (state = "") => svg("path", { class: `converters ${state}`, d: "M-4-4H4V4H-4Z" }),
  store: (share) =>
    svg("g", {}, [
      svg("rect", { class: "store", x: -4, y: -8, width: 8, height: 16 }),
      svg("rect", { class: "level", x: -3, y: 7 - 14 * share, width: 6, height: 14 * share }),
    ]),
};
const line = (state, [x1, y1], [x2, y2], children) =>
  svg("line", { class: `branch ${state}`, x1, y1, x2, y2 }, children);
const placed = ([x, y], shape, tip, scale = 1) =>
  svg("g", { transform: `translate(${x} ${y}) scale(${scale})` }, [shape, svg("title", {}, [tip])]);

// A carrier's nodes, and the way from a part to its point on that carrier's map.
function layOut(carrier) {
  const nodes = [...Array(data.nodes).keys()].filter((n) => data.carrier[n] === carrier.index);
  const [[west, east], [south, north]] = [0, 1].map((axis) => {
    const values = nodes.map((node) => data.position[node][axis]);
    return [Math.min(...values), Math.max(...values)];
  });
  const scale = Math.min(
    (WIDTH - 2 * MARGIN) / (east - west || 1e-9),
    (HEIGHT - 2 * MARGIN) / (north - south || 1e-9),
  );
  const at = (part) => [
    WIDTH / 2 + scale * (data.position[part][0] - (west + east) / 2),
    HEIGHT / 2 - scale * (data.position[part][1] - (south + north) / 2),
  ];
  return { ...carrier, nodes, at };
}
const networks = data.carriers.map(layOut);

function branchState(branch, open, damaged) {
  if (damaged.has(branch.part)) return "broken";
  if (open.has(branch.part)) return branch.tie ? "open" : "opened";
  return branch.tie ? "tied" : "closed";
}

function servedByNode(frame) {
  const nodes = new Map();
  data.loads.forEach((load, i) => {
    const [served, peak] = nodes.get(load.node) ?? [0, 0];
    if (load.mw) nodes.set(load.node, [served + frame.served[i] * load.mw, peak + load.mw]);
  });
  return new Map([...nodes].map(([node, [served, peak]]) => [node, served / peak]));
}

const noted = (frame, part) => `${data.ids[part]} ${frame.notes?.[part] ?? ""}`.trim();

function drawMap(network, frame, states, served) {
  const { at } = network;
  const own = (part) => data.carrier[part] === network.index;
  const size = network.nodes.length > 80 ? 0.7 : 1;
  const drawn = [];
  data.branches.forEach((branch, i) => {
    const tip = svg("title", {}, [data.ids[branch.part]]);
    if (own(branch.part)) drawn.push(line(states[i], ...branch.ends.map(at), [tip]));
  });
  for (const [, bus] of data.hookups.filter(([depot]) => own(depot))) {
    drawn.push(placed(at(bus), shapes.hookup(), `${data.ids[bus]}: hook-up`, size));
  }
  for (const node of network.nodes.filter((n) => !data.hookups.some(([depot]) => depot === n))) {
    const share = served.get(node);
    const known = share !== undefined;
    const state = !known ? "" : share > 0.995 ? "served" : share < 0.005 ? "unserved" : "partly";
    const tip = data.ids[node] + (known ? `: ${percent(share)} served` : "");
    drawn.push(placed(at(node), shapes.node(state), tip, size));
  }
  // Devices stand in a row above their node, and carry their own damage marks.
  const standing = new Map();
  const spots = new Map();
  const stand = ({ part, node }, shape, tip) => {
    if (!own(node)) return;
    const [[x, y], before] = [at(node), standing.get(node) ?? 0];
    standing.set(node, before + 1);
    spots.set(part, [x + 11 * size * before, y - 12 * size]);
    drawn.push(placed(spots.get(part), shape, tip, size));
  };
  for (const device of data.devices) {
    // Of the notes, only these two words may become a class.
    const state = ["off", "starting"].find((word) => word === frame.notes?.[device.part]);
    stand(device, shapes[device.group](state), noted(frame, device.part));
  }
  data.stores.forEach(({ part, node, mwh }, i) => {
    const tip = `${noted(frame, part)}: ${frame.stored_mwh[i]} MWh`;
    const shape = shapes.store(frame.stored_mwh[i] / (mwh || 1));
    stand({ part, node: frame.buses?.[part] ?? node }, shape, tip);
  });
  for (const mark of ["hardened", "damaged", "in_repair"]) {
    for (const part of frame[mark].filter(own)) {
      const shape = mark === "in_repair" && frame.awaited?.includes(part) ? "awaited" : mark;
      drawn.push(placed(spots.get(part) ?? at(part), shapes[shape](), data.ids[part]));
    }
  }
  return svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, color: network.colour }, drawn);
}

function fact(label, items) {
  const more = items.length > 8 ? ` and ${items.length - 8} more` : "";
  return html("span", {}, [html("b", {}, [label]), (items.slice(0, 8).join(", ") || "none") + more]);
}

function standingOf(agent, episode) {
  const cost = `cost ${Math.round(episode.cost).toLocaleString("en")} ${data.currency}`;
  const proof = data.references.find((entry) => entry.scenario === episode.scenario);
  if (agent.name !== data.reference || !proof) return cost;
  if (proof.status === "optimal") return `${cost}, proved optimal`;
  return `${cost}, the best plan found, with a gap of ${(100 * proof.gap).toFixed(1)} %`;
}

function drawSide(agent, episode, hour) {
  const t = Math.min(hour, episode.frames.length - 1);
  const frame = episode.frames[t];
  const [open, damaged] = [new Set(frame.open), new Set(frame.damaged)];
  const states = data.branches.map((branch) => branchState(branch, open, damaged));
  const served = servedByNode(frame);
  const maps = networks.map((network) => {
    const [got, asked] = [episode.served_mwh, episode.demand_mwh].map((mw) => mw[t][network.index]);
    const share = asked ? `: ${percent(got / asked)} of ${asked.toPrecision(3)} MW served` : "";
    const caption = html("figcaption", {}, [network.name + share]);
    return html("figure", {}, [caption, drawMap(network, frame, states, served)]);
  });
  const names = (parts) => parts.map((part) => data.ids[part]);
  const inState = (state) =>
    names(data.branches.filter((_, i) => states[i] === state).map((branch) => branch.part));
  const levels = data.stores.map(
    (store, i) => `${data.ids[store.part]} ${percent(frame.stored_mwh[i] / (store.mwh || 1))}`,
  );
  const devices = Object.keys(frame.notes ?? {}).map((part) => noted(frame, part));
  return html("div", { class: "side" }, [
    html("h3", {}, [agent.name, html("span", {}, [standingOf(agent, episode)])]),
    html("div", { class: "maps" }, maps),
    html("p", { class: "facts small" }, [
      fact("Damaged", names(frame.damaged)),
      fact("Crews at", names(frame.in_repair.filter((part) => !frame.awaited?.includes(part)))),
      ...(data.trades ? [fact("On their way to", names(frame.awaited ?? []))] : []),
      ...(devices.length ? [fact("Devices", devices)] : []),
      ...(frame.rationed ? [fact("Rationed", names(frame.rationed))] : []),
      fact("Ties closed", inState("tied")),
      fact("Opened", inState("opened")),
      ...(levels.length ? [fact("Stored", levels)] : []),
    ]),
  ]);
}

// Each side has its own phases, as a faster agent recovers sooner. The strip shows the first's.
function drawPhases(phases) {
  const runs = [];
  for (const phase of phases.map((number) => data.phases[number])) {
    if (runs.at(-1)?.phase === phase) runs.at(-1).hours += 1;
    else runs.push({ phase, hours: 1 });
  }
  const cell = ({ phase, hours }) => html("div", { class: phase, style: `flex-grow:${hours}` }, [phase]);
  byId("phases").replaceChildren(...runs.map(cell));
}

function chosen(select) {
  const agent = agents[byId(select).selectedIndex];
  return [agent, agent.episodes[byId("scenario").selectedIndex]];
}

function draw() {
  const sides = [chosen("agent"), chosen("rival")];
  const { phase } = sides[0][1];
  byId("hour").max = phase.length - 1;
  const hour = byId("hour").valueAsNumber;
  byId("clock").textContent = `Hour ${hour}: ${data.phases[phase[hour]]}`;
  drawPhases(phase);
  byId("sides").replaceChildren(...sides.map((side) => drawSide(...side, hour)));
}

function drawKey() {
  const branch = (state) => line(state, [-11, 0], [11, 0]);
  const hasUnits = data.devices.some(({ part }) => agents[0].episodes[0].frames[0].notes?.[part]);
  const entries = {
    "closed": branch("closed"),
    "open tie": branch("open"),
    "closed tie": branch("tied"),
    "opened": branch("opened"),
    "served": shapes.node("served"),
    "partly served": shapes.node("partly"),
    "not served": shapes.node("unserved"),
    "damaged": shapes.damaged(),
    "crew": shapes.in_repair(),
    ...(data.trades ? { "crew on its way": shapes.awaited() } : {}),
    ...(data.hookups.length ? { "hook-up": shapes.hookup() } : {}),
    "hardened": shapes.hardened(),
    "source": shapes.sources(),
    "converter": shapes.converters(),
    ...(hasUnits ? { "starting": shapes.converters("starting"), "off": shapes.converters("off") } : {}),
    "store": shapes.store(0.6),
  };
  for (const [label, shape] of Object.entries(entries)) {
    const icon = svg("svg", { viewBox: "-12 -12 24 24", color: networks[0].colour }, [shape]);
    byId("key").append(html("span", {}, [icon, label]));
  }
}

let timer = null;
function play(on) {
  const slider = byId("hour");
  clearInterval(timer);
  timer = null;
  byId("play").textContent = on ? "Pause" : "Play";
  if (!on) return;
  if (slider.value === slider.max) slider.value = 0;
  timer = setInterval(() => {
    slider.stepUp();
    draw();
    if (slider.value === slider.max) play(false);
  }, 350);
}

function start() {
  const offer = (id, labels, first) => {
    byId(id).append(...labels.map((label) => html("option", {}, [label])));
    byId(id).selectedIndex = first;
    byId(id).addEventListener("input", draw);
  };
  const names = agents.map((agent) => agent.name);
  const reference = names.indexOf(data.reference);
  offer("agent", names, reference === 0 && names.length > 1 ? 1 : 0);
  offer("rival", names, reference < 0 ? names.length - 1 : reference);
  offer("scenario", agents[0].episodes.map((episode) => `${episode.scenario}`), 0);
  if (reference < 0) {
    byId("notice").textContent = `To see the optimal plan here, add ${data.reference} to --agents.`;
  }
  // Open on the first hour in which a crew works.
  const { frames } = chosen("agent")[1];
  byId("hour").max = frames.length - 1;
  byId("hour").value = Math.max(frames.findIndex((frame) => frame.in_repair.length), 0);
  byId("hour").addEventListener("input", draw);
  byId("play").addEventListener("click", () => play(timer === null));
  byId("sides").classList.toggle("single", single);
  byId("replay").hidden = false;
  drawKey();
  draw();
}

if (agents.length) start();
else byId("notice").textContent = "This result has no traced episodes.";
