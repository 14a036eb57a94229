// The header, the keys, and which view is on show.

/**
 * A view fills a container for one function, and gives back how it follows the choice.
 * @type {[string, (container: HTMLElement, fn: any) => (() => void) | null][]}
 */
const VIEWS = [
  ["Code", codeView],
  ["Control flow", flowView],
  ["Tiles", tilesView],
  ["Live ranges", rangesView],
  ["Interference", interferenceView],
  ["Frame", frameView],
  ["Passes", passesView],
];

const shown = { view: 0, fn: null, follow: null };

function drawView() {
  const container = byId("view"),
    [name, view] = VIEWS[shown.view];
  [...byId("tabs").children].forEach((tab, at) => tab.setAttribute("aria-selected", at === shown.view));
  container.setAttribute("aria-label", name);
  if (view === codeView || view === passesView || choice.fn.code) {
    shown.follow = view(container, choice.fn);
  } else {
    replace(container, html("p", { class: "absent" }, fateOf(choice.fn)));
    shown.follow = null;
  }
}

function showView(view) {
  const hadFocus = byId("view").contains(document.activeElement);
  shown.view = view;
  drawView();
  // The choice was made in a view that is gone, so the new one scrolls to it.
  if (choice.origin !== source) choice.origin = null;
  shown.follow?.();
  if (hadFocus) byId("tabs").children[view].focus();
}

function followFunction() {
  if (shown.fn !== choice.fn) {
    byId("function").value = choice.fn.id;
    drawVariables(choice.fn);
    // The listings hold every function.
    if (shown.fn === null || VIEWS[shown.view][1] !== codeView) drawView();
    shown.fn = choice.fn;
  }
  shown.follow?.();
}

function stepFunction(by) {
  const all = program.functions;
  choose({ fn: all.at((all.indexOf(choice.fn) + by) % all.length), origin: "function" });
}

function stepPass(by) {
  if (VIEWS[shown.view][1] === passesView) stepping.step?.(by);
}

function stepVariable() {
  const named = [...new Set(mentions[choice.line - 1]?.map(([, variable]) => variable))];
  if (named.length) chooseVariable(named[(named.indexOf(choice.variable) + 1) % named.length], source, choice.line);
}

function switchTheme() {
  const style = document.documentElement.style;
  const isDark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = isDark ? "light" : "dark";
}

const KEYS = {
  ...Object.fromEntries(VIEWS.map((_, at) => [at + 1, () => showView(at)])),
  "[": () => stepFunction(-1),
  "]": () => stepFunction(1),
  ",": () => stepPass(-1),
  ".": () => stepPass(1),
  v: stepVariable,
  n: () => listings.forEach((list) => list.revealNext()),
  t: switchTheme,
  "?": () => byId("keys").showModal(),
  Escape: () => choose({}),
};

function press(event) {
  // Some keyboards type a bracket with AltGr, which reports both Ctrl and Alt.
  const isShortcut = event.metaKey || event.ctrlKey !== event.altKey;
  if (isShortcut || byId("keys").open || event.target === byId("function") || !Object.hasOwn(KEYS, event.key)) return;
  event.preventDefault();
  KEYS[event.key]();
}

function start() {
  document.title = `${program.file} · tigerc explore`;
  byId("file").textContent = byId("file").title = program.file;
  byId("settings").textContent = `${program.target}, -O${program.level}`;
  const option = (fn) =>
    html("option", { value: fn.id }, fn.name, !fn.code && (fn.hosts.length ? " (inlined)" : " (no code)"));
  const onchange = (event) => choose({ fn: functions.get(Number(event.target.value)), origin: "function" });
  fill(byId("function"), { onchange }, program.functions.map(option));
  const tab = (name, at) =>
    html("button", { type: "button", role: "tab", "aria-keyshortcuts": at + 1, onclick: () => showView(at) }, name);
  rove(fill(byId("tabs"), {}, VIEWS.map(([name], at) => tab(name, at))), "button");
  fill(byId("source"), {}, [html("h2", {}, "Source"), source.element]);
  byId("theme").onclick = switchTheme;
  byId("help").onclick = KEYS["?"];
  document.addEventListener("keydown", press);
  followers.push(followFunction, followInSource, followInVariables, followInDetails);
  choose({ fn: program.functions.find((fn) => fn.isMain), origin: "function" });
}

start();
