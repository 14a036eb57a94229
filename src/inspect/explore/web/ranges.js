// Live ranges: the instructions run down the page, and each register has a lane beside them.

const MOST_INSTRUCTIONS = 200;
const MOST_SPILL_LANES = 30;
const MOMENT = 8;
const LANE = 76;

const AFTER_SPILLING = "Too many values are live at once here, so this shows the code after spilling. ";

/** Values that overlap get lanes of their own: spilled ones, and copies that share a register. */
function lanesOf(values, from, to) {
  const lanes = [];
  for (const value of values) {
    const ranges = value.ranges
      .filter((range) => range[0] < to && from < range[1])
      .map((range) => ({ value, from: Math.max(range[0], from), to: Math.min(range[1], to) }));
    if (!ranges.length) continue;
    const isFree = (lane) =>
      lane.register === value.register &&
      lane.ranges.every((taken) => ranges.every((range) => range.to <= taken.from || taken.to <= range.from));
    (lanes.find(isFree) ?? lanes[lanes.push({ register: value.register, ranges: [] }) - 1]).ranges.push(...ranges);
  }
  return lanes.sort((a, b) => (a.register ?? program.registers.length) - (b.register ?? program.registers.length));
}

function rangesView(container, fn) {
  const { instructions } = fn.code,
    canvas = html("div", { class: "canvas ranges" }),
    omitted = html("span");
  const drawRange = ({ value, from, to }, start) => {
    const look = paint(value, "range"),
      reads = [];
    for (let at = Math.floor(from / 3); 3 * at + 1 <= to; at++) {
      if (3 * at + 1 > from && instructions[at]?.[4].includes(value.id))
        reads.push(html("i", { style: `top:${(3 * at + 1 - from) * MOMENT - 8}px` }));
    }
    return html(
      "button",
      {
        ...look,
        type: "button",
        "data-value": value.id,
        title: `${value.name}: ${homeOf(value)}`,
        style: look.style + box(3, (from - 3 * start + 0.5) * MOMENT, LANE - 6, (to - from) * MOMENT),
        onclick: () => chooseValue(value, canvas),
      },
      html("span", {}, value.name),
      reads,
    );
  };
  const drawInstruction = ([text, site, block], at) =>
    html(
      "div",
      { class: "instruction", role: "button", "data-site": site, title: text, onclick: () => chooseSite(site, canvas) },
      html("span", { class: "gutter" }, block !== instructions[at - 1]?.[2] && `b${block}`),
      text,
    );
  const pager = new Pager(instructions.length, MOST_INSTRUCTIONS, "instruction", (start, end) => {
    const all = lanesOf(valuesOf(fn), 3 * start, 3 * end),
      kept = all.filter((lane) => lane.register !== null).length;
    const lanes = all.filter(
      (lane, at) => at < kept + MOST_SPILL_LANES || lane.ranges.some((range) => isChosenValue(range.value)),
    );
    omitted.textContent =
      all.length > lanes.length ? `${count(all.length - lanes.length, "more lane")} of spilled values left out.` : "";
    const column = (kind, heading, children) =>
      html(
        "div",
        { class: kind },
        html("h3", {}, heading),
        html("div", { class: "track", style: `height:${3 * MOMENT * (end - start)}px` }, children),
      );
    const drawLane = (lane) =>
      column(
        "lane",
        program.registers[lane.register] ?? "spilled",
        lane.ranges.map((range) => drawRange(range, start)),
      );
    const code = column(
      "code",
      "Before allocation",
      instructions.slice(start, end).map((fields, at) => drawInstruction(fields, start + at)),
    );
    replace(
      canvas,
      html(
        "div",
        { class: "chart" },
        rove(code, ".instruction"),
        rove(html("div", { class: "lanes" }, lanes.map(drawLane)), ".range"),
      ),
    );
    light(canvas);
  });
  const legend =
    "A bar runs from where a value is written to where it is last read, under the register that it got. Dots are reads.";
  replace(
    container,
    html(
      "div",
      { class: "bar" },
      html("span", {}, fn.code.isAfterSpilling && AFTER_SPILLING, legend),
      omitted,
      pager.element,
    ),
    canvas,
  );
  pager.show(0);
  return () => {
    if (choice.origin === canvas) return light(canvas);
    const range = valuesOf(fn).find(isChosenValue)?.ranges[0];
    pager.reveal(range ? Math.floor(range[0] / 3) : instructions.findIndex(([, site]) => isLit(site)));
    if (range && !canvas.querySelector(`[data-value="${valuesOf(fn).find(isChosenValue).id}"]`))
      pager.show(pager.start);
    light(canvas);
    scrollToLit(canvas);
  };
}
