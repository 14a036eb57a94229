// Stepping through the passes of one function: the code after each, its edits, and the reason for one.

const SIGNS = { added: "+", removed: "−", changed: "~", moved: "↕" };

/** `step` moves the view that is on show. Each function keeps its place in `places`. */
const stepping = { step: null, places: new Map() };

const editsOf = (step) =>
  step.edits.map(([text, site, key, rule, refusal, proof]) => ({ text, site, key, rule, refusal, proof }));

function aboutEdit(edit) {
  const unproved = "The page holds only so many proofs, and not this one. `tigerc why` gives any of them.";
  return [
    html("h3", {}, mono(edit.text)),
    paragraph("By the rule at ", html("span", { class: "place" }, edit.rule), "."),
    edit.refusal && paragraph(html("b", {}, "Refused: "), edit.refusal, "."),
    edit.proof ? html("pre", { class: "proof" }, edit.proof) : paragraph(html("span", { class: "aside" }, unproved)),
  ];
}

function aboutStep(step) {
  if (!step.total) return paragraph("The function as it enters the optimiser. Choose a pass, or press “.”.");
  return [
    paragraph("Choose an edit to see its rule and its proof."),
    !step.lines && paragraph("This pass changed nothing here: all its edits were refused."),
    step.total > step.edits.length && paragraph(`Only the first ${step.edits.length} edits are listed.`),
  ];
}

function passesView(container, fn) {
  stepping.step = null;
  if (!fn.passes?.steps.length) {
    const reason = fn.passes
      ? "The page has no room left for the passes of this function. `tigerc dump --after PASS` prints its code."
      : "No pass saw this function: optimisation is off, nothing calls it, or it is too large.";
    replace(container, html("p", { class: "absent" }, reason));
    return null;
  }
  const steps = fn.passes.steps.map((step, at) => ({ ...step, at, text: step.name, site: null }));
  const [codeTally, editTally] = [0, 1].map(() => html("span", { class: "tally" }));
  const reasons = html("div", { class: "reasons", tabindex: 0, "aria-label": "The reason for the edit" });
  let step = null,
    edit = null;

  const stepList = new List("Steps", steps, {
    content: (row) => [
      html("span", { class: row === step ? "title" : row.lines ? "" : "aside" }, row.name),
      row.total > 0 && html("span", { class: "aside" }, ` ${row.total}`),
    ],
    lit: () => false,
    pick: (row) => show(row.at),
  });
  const code = new List("Stepped", [], {
    content: (row) => [
      gutter(lineOf(row.site)),
      html(
        "span",
        { class: [row.change, row.key === edit?.key && "subject"].filter(Boolean).join(" ") },
        html("span", { class: "sign" }, SIGNS[row.change]),
        html("span", { class: row.key < 0 ? "label" : "statement" }, shorten(row.text.replace(/^ +/, " "), LONGEST_ROW)),
      ),
    ],
    pick: (row) => chooseSite(row.site, code),
  });
  const edits = new List("Edits", [], {
    content: (row) => [
      gutter(lineOf(row.site)),
      html("span", { class: row.refusal ? "refused" : row === edit ? "title" : "" }, shorten(row.text, LONGEST_ROW)),
    ],
    pick(row) {
      edit = row;
      replace(reasons, aboutEdit(row));
      chooseSite(row.site, edits);
    },
  });

  function show(at) {
    [step, edit] = [steps[at], null];
    stepping.places.set(fn, at);
    edits.load(editsOf(step));
    code.load(markChanges(...listingsAround(steps, at), new Set(step.moved)));
    const tally = (change) => [code.rows.filter((row) => row.change === change).length, change];
    const tallies = Object.keys(SIGNS).map(tally);
    replace(codeTally, joined(tallies.filter(([number]) => number).map((words) => words.join(" "))));
    editTally.textContent = step.total ? `${step.total - step.refused} made, ${step.refused} refused` : "";
    replace(reasons, aboutStep(step));
    stepList.reveal(at);
    code.reveal(code.rows.findIndex((row) => row.change));
    [stepList, code, edits].forEach((list) => list.draw());
  }

  const { droppedAt, omitted } = fn.passes;
  const legend = ([change, sign]) => html("span", { class: `legend ${change}` }, html("span", { class: "sign" }, sign), change);
  const pane = (kind, title, ...children) => html("section", { class: `pane ${kind}` }, html("h2", {}, title), children);
  replace(
    container,
    html(
      "div",
      { class: "bar" },
      Object.entries(SIGNS).map(legend),
      droppedAt && html("span", {}, `From ${droppedAt} on, nothing called it.`),
      omitted > 0 && html("span", {}, `The page has no room for its last ${count(omitted, "step")}.`),
    ),
    html(
      "div",
      { class: "columns" },
      pane("steps", "Pass", stepList.element),
      pane("stepped", ["Code after it", codeTally], code.element),
      pane("edits", ["Edits", editTally], edits.element, reasons),
    ),
  );
  stepping.step = (by) => show(clamp(step.at + by, 0, steps.length - 1));
  show(stepping.places.get(fn) ?? 0);
  return () => {
    const own = choice.origin === edits ? code.rows.findIndex((row) => row.key === edit.key) : -1;
    if (choice.origin !== code) code.reveal(own >= 0 ? own : code.rows.findIndex((row) => code.lit(row)));
    [stepList, code, edits].forEach((list) => list.draw());
  };
}
