// A list of lines that draws only those in sight. Each row has a `text` and a `site`.

const ROW = 20;
const SPARE_ROWS = 10;
const LONGEST_ROW = 2000;

class List {
  /** `content` gives a row's children, `lit` whether it is a counterpart, and `pick` is told of a choice. */
  constructor(name, rows, { content, pick, lit = (row) => isLit(row.site) }) {
    this.name = name;
    this.id = name.toLowerCase().replaceAll(" ", "-");
    this.content = content;
    this.pick = pick;
    this.lit = lit;
    this.sheet = html("div", { class: "sheet" });
    this.load(rows);
    this.element = html(
      "div",
      {
        class: "list",
        id: `${this.id}-list`,
        role: "listbox",
        tabindex: 0,
        "aria-label": name,
        onscroll: () => this.draw(),
        onkeydown: (event) => this.press(event),
        onclick: (event) => {
          const row = event.target.closest(".row");
          if (row) this.select(Number(row.dataset.row), event.target);
        },
      },
      this.sheet,
    );
    new ResizeObserver(() => this.draw()).observe(this.element);
  }

  load(rows) {
    const widest = rows.reduce((widest, row) => Math.max(widest, row.text.length), 0);
    this.rows = rows;
    this.cursor = -1;
    this.sheet.style.cssText = `height:${rows.length * ROW}px;min-width:${Math.min(LONGEST_ROW, widest) + 10}ch`;
  }

  get top() {
    return Math.floor(this.element.scrollTop / ROW);
  }

  get height() {
    return Math.max(1, Math.floor(this.element.clientHeight / ROW));
  }

  draw() {
    const first = Math.max(0, this.top - SPARE_ROWS);
    replace(
      this.sheet,
      this.rows.slice(first, first + this.height + 2 * SPARE_ROWS).map((row, offset) => {
        const at = first + offset,
          isCursor = at === this.cursor && choice.origin === this;
        const isSame = isCursor || (choice.site !== null && row.site === choice.site);
        return html(
          "div",
          {
            class: `row${isSame ? " lit same" : this.lit(row) ? " lit" : ""}${isCursor ? " cursor" : ""}`,
            id: `${this.id}-${at}`,
            role: "option",
            "aria-selected": String(isCursor),
            "data-row": at,
            style: `top:${at * ROW}px`,
          },
          this.content(row),
        );
      }),
    );
    this.element.setAttribute("aria-activedescendant", this.cursor < 0 ? "" : `${this.id}-${this.cursor}`);
  }

  select(at, target) {
    this.cursor = at;
    this.element.scrollTop = clamp(this.element.scrollTop, (at + 1) * ROW - this.element.clientHeight, at * ROW);
    this.pick(this.rows[at], target);
  }

  press(event) {
    const steps = {
      ArrowUp: -1,
      ArrowDown: 1,
      PageUp: -this.height,
      PageDown: this.height,
      Home: -Infinity,
      End: Infinity,
      Enter: 0,
    };
    if (!(event.key in steps) || !this.rows.length) return;
    event.preventDefault();
    const step = steps[event.key],
      isFresh = this.cursor < 0 && Number.isFinite(step);
    this.select(clamp(isFresh ? this.top : this.cursor + step, 0, this.rows.length - 1));
  }

  /** Brings a row into sight, with `above` rows over it. -1 stands for none. */
  reveal(at, above = this.height >> 2) {
    if (at < 0) return;
    this.cursor = at;
    if (above === 0 || at < this.top || at >= this.top + this.height - 2) this.element.scrollTop = (at - above) * ROW;
  }

  /** Scrolls to the first counterpart below those in sight, or round to the first of all. */
  revealNext() {
    const later = this.rows.findIndex((row, at) => at >= this.top + this.height && this.lit(row));
    this.reveal(later >= 0 ? later : this.rows.findIndex((row) => this.lit(row)));
    this.draw();
  }
}
