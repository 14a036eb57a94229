// Making elements. The program's text enters the page only as text nodes and attribute values.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== null && value !== undefined && value !== false) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) element.append(child);
  return element;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
/** @type {(id: string) => any} The page knows what kind of element has each id. */
const byId = (id) => document.getElementById(id);
const mono = (text) => html("code", {}, text);
const link = (text, onclick) => html("button", { type: "button", class: "link", onclick }, text);

function replace(element, ...children) {
  element.replaceChildren();
  fill(element, {}, children);
}

const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const clamp = (number, least, most) => Math.max(least, Math.min(most, number));
const joined = (items, separator = ", ") => items.map((item, at) => [at > 0 && separator, item]);
const box = (left, top, width, height) => `left:${left}px;top:${top}px;width:${width}px;height:${height}px;`;
/** The golden angle keeps neighbouring numbers far apart in colour. */
const hue = (number) => `--hue:${Math.round(250 + number * 137.5) % 360};`;

/** The width of a character of `--code`, for laying text out before it is drawn. */
const CHARACTER = (() => {
  const probe = document.body.appendChild(html("code", { style: "position:absolute" }, "0".repeat(100)));
  const width = probe.getBoundingClientRect().width / 100;
  probe.remove();
  return width;
})();

/** Makes many items one stop for Tab, with the arrow keys moving among them. */
function rove(container, selector) {
  const items = [...container.querySelectorAll(selector)];
  const settle = (chosen) => items.forEach((item) => item.setAttribute("tabindex", item === chosen ? 0 : -1));
  settle(items[0]);
  container.onkeydown = (event) => {
    const at = items.indexOf(event.target);
    const to = { ArrowLeft: at - 1, ArrowUp: at - 1, ArrowRight: at + 1, ArrowDown: at + 1, Home: 0, End: -1 }[
      event.key
    ];
    if (at < 0) return;
    if (to !== undefined) {
      settle(items.at(to % items.length));
      items.at(to % items.length).focus();
    } else if (event.key === "Enter" || event.key === " ") {
      event.target.dispatchEvent(new MouseEvent("click", { bubbles: true }));
    } else {
      return;
    }
    event.preventDefault();
  };
  return container;
}

function checkbox(label, isChecked, change) {
  const onchange = (event) => change(event.target.checked);
  return html("label", {}, html("input", { type: "checkbox", checked: isChecked && "", onchange }), label);
}

/** A window on more items than can be drawn at once. `draw` gets its first item and the one after its last. */
class Pager {
  constructor(total, size, noun, draw) {
    this.total = total;
    this.size = size;
    this.noun = noun;
    this.draw = draw;
    this.start = 0;
    this.label = html("span");
    const step = (text, by) => html("button", { type: "button", onclick: () => this.show(this.start + by) }, text);
    this.element = html(
      "span",
      { class: "pager", hidden: total <= size && "" },
      this.label,
      step("Earlier", -size),
      step("Later", size),
    );
  }

  show(start) {
    this.start = clamp(start, 0, Math.max(0, this.total - this.size));
    const end = Math.min(this.total, this.start + this.size);
    this.label.textContent = `Too many to draw at once: ${this.start + 1}–${end} of ${count(this.total, this.noun)}`;
    this.draw(this.start, end);
  }

  /** Moves the window if it does not hold the item. -1 stands for none. */
  reveal(item) {
    if (item >= 0 && (item < this.start || item >= this.start + this.size)) this.show(item - (this.size >> 2));
  }
}
