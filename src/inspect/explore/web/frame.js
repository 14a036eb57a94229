// The frame from its highest address down, with a column of roots for each call that may collect.

const MOST_SAFEPOINTS = 6;
const MOST_OCCUPANTS = 6;

const CELL_KINDS = {
  incoming: "from the caller",
  return: "return address",
  saved: "saved register",
  spill: "spill slot",
  escaping: "escaping variable",
  link: "static link",
  outgoing: "for a callee",
};

const valueLink = (value, origin) =>
  fill(
    link(value.name, () => chooseValue(value, origin)),
    { "data-value": value.id },
    [],
  );

function frameView(container, fn) {
  const { size, cells, safepoints } = fn.code.frame,
    canvas = html("div", { class: "canvas padded" });
  const slots = Map.groupBy(valuesOf(fn), (value) => value.slot);
  const contents = ({ kind, label, offset, variable }) => {
    if (variables.has(variable)) return link(label, () => chooseVariable(variables.get(variable), "variables"));
    if (kind !== "spill") return kind !== "link" && mono(label);
    const values = slots.get(offset) ?? [];
    return [
      joined(values.slice(0, MOST_OCCUPANTS).map((value) => valueLink(value, canvas))),
      values.length > MOST_OCCUPANTS && ` and ${values.length - MOST_OCCUPANTS} more`,
    ];
  };
  const root = (safepoint, isRoot, holds) =>
    html(
      "td",
      { class: isRoot ? "root" : "" },
      isRoot && "● ",
      isRoot && (safepoint.values.map((id) => valueById(fn, id)).find((value) => value && holds(value))?.name ?? "root"),
    );
  const pager = new Pager(safepoints.length, MOST_SAFEPOINTS, "call", (start, end) => {
    const shown = safepoints.slice(start, end);
    const heading = ({ callee, site }) =>
      html(
        "th",
        { "data-site": site },
        link(callee, () => chooseSite(site, canvas)),
        html("div", { class: "aside" }, lineOf(site) && `line ${lineName(lineOf(site))}`),
      );
    const cellRow = (cell) =>
      html(
        "tr",
        {},
        html("td", { class: "figure" }, `+${cell.offset}`),
        html(
          "td",
          { class: "cell tinted", style: hue(Object.keys(CELL_KINDS).indexOf(cell.kind)) },
          CELL_KINDS[cell.kind],
        ),
        html("td", {}, contents(cell)),
        shown.map((call) => root(call, call.offsets.includes(cell.offset), (value) => value.slot === cell.offset)),
      );
    const registerRow = (register) =>
      html(
        "tr",
        {},
        html("td"),
        html("td", {}, "register"),
        html("td", {}, mono(program.registers[register])),
        shown.map((call) => root(call, call.registers.includes(register), (value) => value.register === register)),
      );
    const registers = [...new Set(shown.flatMap((call) => call.registers))].sort((a, b) => a - b);
    const table = html(
      "table",
      { class: "frame" },
      html(
        "tr",
        {},
        ["Offset", "Use", "Holds"].map((name) => html("th", {}, name)),
        shown.map(heading),
      ),
      cells.map(cellRow),
      registers.map(registerRow),
    );
    replace(
      canvas,
      cells.length ? rove(table, "button") : html("p", { class: "absent" }, `${fn.name} keeps nothing on the stack.`),
    );
    light(canvas);
  });
  const legend =
    `The frame has ${count(size, "byte")}; offsets are from the stack pointer. ` +
    (safepoints.length
      ? "Each column is a call that may collect, and ● marks the roots that its stack map lists."
      : "No call here can start a collection, so there are no roots to list.");
  replace(container, html("div", { class: "bar" }, html("span", {}, legend), pager.element), canvas);
  pager.show(0);
  return () => {
    if (choice.origin === canvas) return light(canvas);
    pager.reveal(safepoints.findIndex((call) => isLit(call.site)));
    light(canvas);
    scrollToLit(canvas);
  };
}
