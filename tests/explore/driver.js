// Appended to a page by tests/explore.rs. It acts as a reader does, through clicks and keys alone.

const one = (selector) => document.querySelector(selector) ?? fail(`nothing matches ${selector}`);
const all = (selector) => [...document.querySelectorAll(selector)];
const having = (selector, text) =>
  all(selector).find((it) => it.textContent.includes(text)) ?? fail(`no ${selector} has ${text}`);
const click = (element) => element.dispatchEvent(new MouseEvent("click", { bubbles: true }));
const key = (key) =>
  document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true, cancelable: true }));
const expect = (holds, what) => holds || fail(what);
const says = (selector, text) =>
  expect(one(selector).textContent.includes(text), `${selector} lacks ${text}: ${one(selector).textContent}`);

function fail(message) {
  throw new Error(message);
}

function openFunction(name) {
  one("#function").value = having("#function option", name).value;
  one("#function").dispatchEvent(new Event("change"));
}

/** Every view of every function, with something chosen in each. */
function tour() {
  for (const _ of all("#function option")) {
    key("]");
    for (const view of "1234567") {
      key(view);
      all("#view :is(.row, .block, .range, .node, .link)").slice(0, 2).forEach(click);
      all(".chip").slice(0, 2).forEach(click);
      expect(
        !/undefined|NaN|\[object/.test(one("#view").innerHTML + one("footer").innerHTML),
        `view ${view} has a hole`,
      );
    }
  }
}

const SCENARIOS = {
  tour,

  java() {
    const marked = (kind) => all(`#source .${kind}`).map((span) => span.textContent);
    expect(marked("comment").join() === '/* /* */,// "class', `the comments are ${marked("comment")}`);
    expect(marked("keyword").includes("return"), "`return` is a keyword");
    expect(marked("variable").join() === "step,step", `the variables are ${marked("variable")}`);
  },

  lines() {
    click(having("#source .row", "total := total +"));
    for (const list of all("#view .list")) {
      const lines = [...list.querySelectorAll(".lit .gutter")].map((gutter) => gutter.textContent);
      expect(lines.length > 0 && lines.every((line) => line === "6"), `${list.id} lights ${lines}`);
    }
    expect(one("#function").selectedOptions[0].text === "add", "the function follows the line");
    key("Escape");
    expect(all(".lit").length === 0, "Escape clears the choice");
    click(all("#assembly-list .row").find((row) => row.firstChild.textContent === "6"));
    says("#source .lit", "total := total +");
    says("#details", "mips.pat:");
  },

  keyboard() {
    one("#source .list").focus();
    ["Home", ...Array(5).fill("ArrowDown")].forEach(key);
    says("#source .lit", "total := total +");
    key("v");
    says("#details", "total: int");
    one("#tabs button").focus();
    ["ArrowRight", "Enter"].forEach(key);
    says("#tabs [aria-selected=true]", "Control flow");
    const paper = () => getComputedStyle(document.body).backgroundColor,
      before = paper();
    key("t");
    expect(paper() !== before, "the theme changes");
    key("?");
    expect(one("dialog").open, "the keys are listed");
  },

  views() {
    openFunction("main");
    key("2");
    expect(all(".block").length > 2 && all(".edge.back").length === 1, "the loop is drawn");
    key("3");
    expect(all(".tile").length > 0, "tiles are drawn");
    says("#view table", "mips.pat:");
    openFunction("add");
    key("4");
    click(having(".range", "cell."));
    key("5");
    says(".node.chosen", "cell.");
    expect(all(".conflict.strong").length > 0, "the chosen value's conflicts stand out");
    key("6");
    says(".frame", "return address");
    says(".frame .root", "cell.");
    click(having("#source .variable", "total"));
    says("#details", "It escapes");
    says(".proof", "escapes.dl");
    says(".proof", "mentioned_in");
  },

  passes() {
    openFunction("main");
    key("7");
    says("#steps-list .title", "SSA form");
    expect(all("#stepped-list :is(.added, .removed)").length === 0, "nothing is marked before the first pass");
    const open = (name) => {
      for (const _ of Array(99)) key(",");
      for (let tries = 99; !one("#steps-list .title").textContent.startsWith(name); tries--) {
        expect(tries > 0, `there is no step ${name}`);
        key(".");
      }
    };
    open("inlining");
    having("#stepped-list .removed", "call twice(");
    having("#stepped-list .added", "(add ");
    click(having("#edits-list .row", "expand"));
    says(".reasons", "inlining.dl:");
    says(".reasons .proof", "call(");
    says("#source .lit", "twice(i)");
    open("motion");
    having("#stepped-list .moved", "(mul ");
    expect(all("#stepped-list :is(.moved, .changed)").length === 1, "only the product is marked");
    open("early");
    click(having("#edits-list .row:has(.refused)", "move"));
    says(".reasons", "Refused");
    says(".reasons", "early.dl:2");
    openFunction("twice");
    says("#view .bar", "nothing called it");
    having("#stepped-list .row", "function twice(");
  },

  // The page holds only differences, so the last listing is right only if each of them is.
  replay(expected) {
    openFunction("main");
    key("7");
    for (const _ of Array(199)) key(".");
    const lines = new Map();
    one("#stepped-list").focus();
    key("Home");
    for (const _ of Array(999)) {
      const row = one("#stepped-list .cursor");
      if (!row.querySelector(".removed, .former")) lines.set(row.id, row.querySelector(".statement, .label").textContent);
      key("ArrowDown");
    }
    const found = [...lines.values()].map((line) => line.trim()).join("\n");
    const wanted = expected.trim().replace(/^ +/gm, "");
    expect(found === wanted, `the last listing is\n${found}\nand not\n${wanted}`);
  },

  spills() {
    click(having(".chip", "spilled"));
    says("#details", "Why it was spilled");
    key("5");
    one(".node.spilled.chosen");
    says(".pager", "Too many to draw at once");
    const before = one(".ring").textContent;
    click(all(".pager button")[one(".pager").textContent.includes(" 1–") ? 1 : 0]);
    expect(one(".ring").textContent !== before, "the window moves");
    key("6");
    says(".frame", "spill slot");
  },

  // This file is itself inside a script element, so it spells the angle brackets as escapes.
  text() {
    expect(!window.injected && all("img").length === 0, "the program's text ran");
    says("h1", "<img src=x>&amp;\u2028");
    says("#source", "/* \x3c/script>\x3cscript>injected = 1\x3c/script> \x3c!-- \u2028 😀 */");
    says("#source .string", '"\x3c/script>\x3c!--\x3cscript>\u2028&lt;"');
    expect(
      all("#source .variable").every((mention) => mention.textContent === "text"),
      "columns count characters",
    );
    tour();
  },

  large() {
    expect(all(".row").length < 500, "only the lines in sight are drawn");
    one("#source .list").focus();
    ["End", "ArrowUp", "ArrowUp"].forEach(key);
    one("#assembly-list .lit");
    for (const view of "245") {
      key(view);
      says(".pager:not([hidden])", "Too many to draw at once");
      expect(all("#view *").length < 5000, `view ${view} is a window`);
    }
  },
};

function drive(scenario, argument) {
  const errors = [];
  addEventListener("error", (event) => errors.push(event.error?.stack ?? event.message));
  try {
    SCENARIOS[scenario](argument);
  } catch (error) {
    errors.push(error.stack);
  }
  document.documentElement.textContent = errors.length ? `failed: ${errors.join("\n")}` : "passed";
}
