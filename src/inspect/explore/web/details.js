// The foot of the page: the function's variables, and an account in words of whatever is chosen.

const MOST_CHIPS = 150;
const MOST_NAMED = 16;

const paragraph = (...children) => html("p", {}, children);
const functionLink = (fn) => link(fn.name, () => choose({ fn, origin: "function" }));
const some = (items) => [
  joined(items.slice(0, MOST_NAMED)),
  items.length > MOST_NAMED && ` and ${items.length - MOST_NAMED} more`,
];

/** What became of a function. */
function fateOf(fn) {
  const hosts = some(fn.hosts.map((id) => functionLink(functions.get(id))));
  if (fn.code)
    return [
      mono(fn.name),
      ` has ${count(fn.code.blocks.length, "block")} and a frame of ${count(fn.code.frame.size, "byte")}.`,
      fn.hosts.length > 0 && [" It was also inlined into ", hosts, "."],
    ];
  if (fn.hosts.length)
    return [mono(fn.name), " was inlined into ", hosts, " and has no code of its own. With -O0 it keeps its own."];
  return [
    mono(fn.name),
    program.level
      ? " has no code: nothing calls it, or it was inlined and optimised away."
      : " has no code: nothing calls it.",
  ];
}

function explainSpill(value) {
  const neighbours = neighboursOf(value)
    .map((id) => valueById(value.fn, id))
    .filter(Boolean);
  const kept = neighbours.filter((other) => !other.isSpilled),
    total = program.registers.length;
  const taken = new Set(kept.map((other) => other.register)).size;
  return [
    html("b", {}, "Why it was spilled. "),
    value.clobbered > 0
      ? `It is live across a call that may change ${value.clobbered} of the ${total} registers, which leaves ${total - value.clobbered} for it. `
      : `The machine has ${total} registers. `,
    value.fn.code.isAfterSpilling
      ? "Far more values than that are live at once. "
      : `It interferes with ${count(neighbours.length, "value")}, of which ${kept.length} share ${count(taken, "register")}. `,
    value.cost !== null && [
      `Spilling it costs ${value.cost} by `,
      mono("spill_costs.dl"),
      ", which weighs each read and write by how often it runs. ",
    ],
    "The allocator gives up the values that cost least for the room that they free.",
  ];
}

function aboutValue(value) {
  const name = (id) =>
    valueById(value.fn, id)
      ? valueLink(valueById(value.fn, id), "details")
      : id < program.registers.length && mono(program.registers[id]);
  const neighbours = neighboursOf(value).map(name).filter(Boolean);
  return [
    paragraph(
      mono(value.name),
      value.isSpilled ? " was spilled: " : " is in ",
      mono(homeOf(value)),
      ".",
      !value.isSpilled &&
        value.clobbered > 0 &&
        " It is live across a call, so its register is one that the call preserves.",
      neighbours.length > 0 && [" It interferes with ", some(neighbours), "."],
    ),
    value.isSpilled && paragraph(explainSpill(value)),
  ];
}

function storageOf(variable, isInValues) {
  if (variable.constant !== null)
    return ["It is the constant ", mono(variable.constant), " wherever it is read, and needs no storage."];
  if (variable.storage && !variable.isInMemory) {
    return `It escapes, but the final code has no need of its memory cell${isInValues ? "" : ": it was optimised away"}.`;
  }
  if (variable.storage === "global")
    return "It escapes, and is a global: the program's body runs once, so it needs no frame.";
  if (variable.storage === "frame") {
    const places = program.functions.flatMap((fn) =>
      (fn.code?.frame.cells ?? [])
        .filter((cell) => cell.variable === variable.id)
        .map((cell) => [mono(`frame+${cell.offset}`), " of ", functionLink(fn)]),
    );
    return ["It escapes, and lives in memory at ", some(places), "."];
  }
  if (isInValues) return "No other function mentions it, so it does not escape.";
  return "It does not escape, and has no home of its own: it was optimised away, or is only another name for some other value.";
}

function aboutVariable(variable) {
  const holders = program.functions.filter((fn) => fn.code?.values.some((fields) => fields?.[1] === variable.id));
  const valuesIn = (fn) => valuesOf(fn).filter((value) => value.variable === variable.id);
  const place = (value) => [
    link(value.name, () => chooseValue(value, "details")),
    value.isSpilled ? " spilled, " : " in ",
    mono(homeOf(value)),
  ];
  const spilled = !choice.value && [choice.fn, ...holders].flatMap(valuesIn).find((value) => value.isSpilled);
  return [
    paragraph(
      mono(`${variable.name}: ${variable.type}`),
      ` is a ${variable.kind} of `,
      functionLink(functions.get(variable.owner)),
      ". ",
      storageOf(variable, holders.length > 0),
    ),
    !choice.value &&
      holders
        .slice(0, MOST_NAMED)
        .map((fn) => paragraph("In ", functionLink(fn), ": ", some(valuesIn(fn).map(place)), ".")),
    spilled && paragraph(explainSpill(spilled)),
    variable.proof && [paragraph(html("b", {}, "Why it escapes.")), html("pre", { class: "proof" }, variable.proof)],
  ];
}

function aboutLine() {
  const own = functionAt(choice.line),
    [translated, , assembled] = listings.map(counterparts);
  const hosts = [...new Set(assembled.map((row) => row.fn))].map(functionLink);
  const outcome = assembled.length
    ? [` became ${count(translated.length, "line")} of IR and ${assembled.length} of assembly, in `, some(hosts), "."]
    : translated.length
      ? ` became ${count(translated.length, "line")} of IR, and no assembly: that was removed, or merged with other lines' code.`
      : " has no code of its own.";
  return [paragraph(html("b", {}, `Line ${lineName(choice.line)}`), outcome), !own.code && paragraph(fateOf(own))];
}

function aboutRow({ text, patterns = [], holds }) {
  const pattern = (id) =>
    paragraph(html("span", { class: "place" }, program.patterns[id].place), " ", mono(program.patterns[id].text));
  return [
    paragraph(html("b", {}, mono(shorten(text.trim(), LONGEST_ROW))), holds && [" with ", mono(holds)]),
    patterns.map(pattern),
  ];
}

function followInDetails() {
  const { line, row, variable, value, fn } = choice,
    hadFocus = byId("details").contains(document.activeElement);
  const parts = [
    row?.text && aboutRow(row),
    value && aboutValue(value),
    variable ? aboutVariable(variable) : line !== null && aboutLine(),
  ];
  const hint = paragraph(
    html(
      "span",
      { class: "aside" },
      "Choose a line in any pane to light up its counterparts, or a variable to see where it went and why.",
    ),
  );
  replace(byId("details"), parts.some(Boolean) ? parts : [paragraph(fateOf(fn)), hint]);
  if (hadFocus) byId("details").focus();
}

/** A function's own variables, and those that inlining brought into it. */
function drawVariables(fn) {
  const values = Map.groupBy(valuesOf(fn), (value) => value.variable);
  const shown = program.variables.filter((variable) => variable.owner === fn.id || values.has(variable.id));
  const chip = (variable) => {
    const own = values.get(variable.id) ?? [],
      homes = new Set(own.map(homeOf));
    const where =
      variable.constant !== null
        ? `= ${variable.constant}`
        : variable.isInMemory
          ? variable.storage
          : own.some((value) => value.isSpilled)
            ? "spilled"
            : homes.size
              ? [...homes].slice(0, 2).join(" ") + (homes.size > 2 ? " …" : "")
              : !fn.code && fn.hosts.length
                ? "inlined"
                : "gone";
    return html(
      "button",
      {
        type: "button",
        class: "chip",
        "data-variable": variable.id,
        onclick: () => chooseVariable(variable, "variables"),
      },
      variable.name,
      " ",
      html("span", { class: "aside" }, where),
    );
  };
  replace(
    byId("variables"),
    html("h2", {}, `Variables in ${fn.name}`),
    rove(html("div", {}, shown.slice(0, MOST_CHIPS).map(chip)), ".chip"),
    !shown.length && paragraph("None."),
    shown.length > MOST_CHIPS && paragraph(`Choose the other ${shown.length - MOST_CHIPS} in the source.`),
  );
}

function followInVariables() {
  for (const chip of byId("variables").querySelectorAll(".chip")) {
    chip.classList.toggle("chosen", Number(chip.dataset.variable) === choice.variable?.id);
  }
}
