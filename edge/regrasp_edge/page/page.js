"use strict";

const POLL_MS = 60;
const PATIENCE_MS = 2000;

// A shape beside the words, for someone who cannot read them.
const SIGNS = {
  go: "M25 12 85 50 25 88Z",
  tick: "M12 55 38 80 88 22",
  calm: "M8 50Q29 18 50 50T92 50",
  cross: "M50 15V85M15 50H85",
  dots: "M18 50h1M50 50h1M82 50h1",
  pause: "M33 18V82M67 18V82",
  alert: "M50 10V60M50 88v1",
};
const LOOKS = {
  "press": ["green", "dots"],
  "baseline": ["blue", "calm"],
  "warm-up": ["amber", "go"],
  "get-ready": ["amber", "cross"],
  "imagine": ["green", "go"],
  "relax": ["blue", "calm"],
  "well-done": ["green", "tick"],
  "assist": ["amber", "go"],
  "break": ["blue", "pause"],
  "paused": ["amber", "pause"],
  "finished": ["green", "tick"],
  "wait": ["white", "dots"],
  "checking": ["white", "dots"],
};

// The hand from the thumb's side. Each digit: its root, its bones' lengths, and their bends in
// degrees when straight and when closed.
const FINGER = { straight: [-14, 2, 2], closed: [48, 88, 58] };
const DIGITS = [
  { root: [232, 112], bones: [56, 36, 26], width: 26, ...FINGER, fan: -30 },
  { root: [238, 120], bones: [68, 44, 30], width: 28, ...FINGER, fan: -19 },
  { root: [242, 129], bones: [74, 48, 32], width: 30, ...FINGER, fan: -8 },
  { root: [240, 140], bones: [70, 44, 30], width: 31, ...FINGER, fan: 5 },
];
const THUMB = {
  root: [148, 190], bones: [58, 44, 36], width: 35, fan: 0,
  straight: [62, -8, -10], closed: [36, -30, -34],
};

const element = (id) => document.getElementById(id);

function write(node, text) {
  if (node.textContent !== text) node.textContent = text; // Or a screen reader would repeat it.
}

function fill(parent, count, make) {
  while (parent.children.length > count) parent.lastChild.remove();
  while (parent.children.length < count) parent.append(make());
  return parent.children;
}

function create(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

function digitPath({ root, bones, straight, closed, fan }, curl) {
  let [x, y] = root;
  let angle = fan * (1 - 0.7 * curl);
  return `M${x} ${y}` + bones.map((length, i) => {
    angle += straight[i] + (closed[i] - straight[i]) * curl;
    x += length * Math.cos(angle * Math.PI / 180);
    y += length * Math.sin(angle * Math.PI / 180);
    return `L${x.toFixed(1)} ${y.toFixed(1)}`;
  }).join("");
}

function drawHand(curl) {
  const skin = (path, width) => ["skin", path, width];
  const outlined = (digit) => {
    const path = digitPath(digit, curl);
    return [["edge", path, digit.width + 8], skin(path, digit.width)];
  };
  const strokes = [
    ...DIGITS.flatMap(outlined),
    ...outlined(THUMB),
    skin("M44 176L130 166", 76),
    skin("M130 160L218 130L208 156L150 180Z", 66),
  ];
  const hand = element("hand");
  const paths = fill(hand, strokes.length, () => document.createElementNS(hand.namespaceURI, "path"));
  strokes.forEach(([kind, path, width], i) => {
    paths[i].setAttribute("class", kind);
    paths[i].setAttribute("d", path);
    paths[i].setAttribute("stroke-width", width);
  });
  hand.setAttribute("aria-label", `The hand, ${Math.round(100 * curl)} % closed`);
}

function drawEvidence(evidence, threshold) {
  const levels = Object.entries(evidence);
  const rows = fill(element("evidence"), levels.length, () => create(
    "div", "", create("span", ""), create("div", "bar", create("div", "level"), create("div", "mark")),
  ));
  levels.forEach(([label, level], i) => {
    write(rows[i].firstChild, `Imagining: ${label}`);
    rows[i].classList.toggle("reached", level >= threshold);
    rows[i].querySelector(".level").style.width = `${100 * level}%`;
    rows[i].querySelector(".mark").style.left = `${100 * threshold}%`;
  });
}

function drawElectrodes(electrodes) {
  const items = fill(element("electrodes"), electrodes.length, () => create("li", ""));
  electrodes.forEach(({ name, trouble }, i) => {
    write(items[i], trouble ? `✕ ${name}: ${trouble}` : `✓ ${name}`);
    items[i].classList.toggle("bad", Boolean(trouble));
  });
}

function drawPrompt(prompt, words) {
  const [tone, sign] = LOOKS[prompt] ?? ["red", "alert"];
  Object.assign(document.body.dataset, { prompt, tone });
  element("sign").firstChild.setAttribute("d", SIGNS[sign]);
  write(element("words"), words);
}

function draw(view) {
  drawPrompt(view.prompt, view.words);
  drawHand(view.closure);
  drawEvidence(view.evidence, view.threshold);
  drawElectrodes(view.electrodes);
  const movements = `${view.repetitions} movement${view.repetitions === 1 ? "" : "s"}`;
  write(element("dose"), `${movements} in ${Math.floor(view.minutes)} min`);
  element("synthetic").hidden = !view.synthetic;
}

async function ask(route, method) {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const answer = await fetch(route + location.search, { method, signal });
  if (!answer.ok) throw new Error(answer.statusText);
  return answer;
}

function offline() {
  drawPrompt("offline", "Not connected. Use the device's own stop button");
}

async function poll() {
  await ask("/view", "GET").then((answer) => answer.json()).then(draw).catch(offline);
  setTimeout(poll, POLL_MS);
}

const send = (route) => ask(route, "POST").catch(offline);
// On touching, not on letting go: a finger that slides off the button must still stop the hand.
element("stop").addEventListener("pointerdown", () => send("/stop"));
element("stop").addEventListener("click", () => send("/stop"));
element("press").addEventListener("click", () => send("/press"));
document.addEventListener("keydown", (event) => event.key === "Escape" && send("/stop"));
poll();
