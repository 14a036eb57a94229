// The source, and the three listings that stand beside it.

const gutter = (line) => html("span", { class: "gutter", "aria-hidden": "true" }, ownNumber(line));

const source = new List(
  "Source",
  sourceLines.map((text, at) => ({ text, line: at + 1 })),
  {
    content: (row) => [gutter(row.line), html("span", { class: "text" }, markedLine(row.line))],
    lit: (row) => row.line === choice.line,
    pick(row, target) {
      const variable = variables.get(Number(target?.dataset.variable));
      if (variable) chooseVariable(variable, source, row.line, functionWithCodeOf(row.line));
      else choose({ line: row.line, origin: source, fn: functionWithCodeOf(row.line) });
    },
  },
);

function listing(name, linesOf) {
  const rows = program.functions.flatMap((fn) => {
    const lines = linesOf(fn) ?? [[`${fn.name}: ${fn.hosts.length ? "inlined" : "no code"}`, fn.site]];
    const title = lines.findIndex(([, site]) => site !== null);
    const row = ([text, site, patterns, holds], at) => ({ fn, text, site, patterns, holds, isTitle: at === title });
    return [...lines.map(row), { fn, text: "", site: null }];
  });
  const kind = (row) => (row.isTitle ? "title" : row.text.startsWith(" ") ? "statement" : "label");
  const list = new List(name, rows, {
    content: (row) => [
      gutter(lineOf(row.site)),
      html("span", { class: kind(row) }, shorten(row.text.replace(/^ +/, "  "), LONGEST_ROW)),
    ],
    pick: (row) => chooseSite(row.site, list, { row, fn: row.fn }),
  });
  return list;
}

const listings = [
  listing("IR", (fn) => fn.ir),
  listing(program.level ? "Optimised IR" : "Lowered IR", (fn) => fn.code?.optimised),
  listing("Assembly", (fn) => fn.code?.assembly),
];

const counterparts = (list) => list.rows.filter((row) => list.lit(row) && !row.isTitle);

/** The function whose text has the line, or where its code went if it was inlined. */
function functionWithCodeOf(line) {
  const own = functionAt(line);
  const has = (fn) => fn.code?.optimised.some(([, site]) => lineOf(site) === line);
  return (
    [choice.fn, own, ...own.hosts.map((id) => functions.get(id))].find(
      (fn) => has(fn) && (fn === own || own.hosts.includes(fn.id)),
    ) ?? own
  );
}

function followInSource() {
  if (choice.origin !== source) {
    const isNewFunction = choice.origin === "function";
    source.reveal((isNewFunction ? (lineOf(choice.fn.site) ?? 1) : (choice.line ?? 0)) - 1);
  }
  source.draw();
}

function followInListing(list) {
  const find = (test) => list.rows.findIndex(test);
  if (choice.line !== null && choice.origin !== list) {
    const isSame = (row) => choice.site !== null && row.site === choice.site;
    const tests = [isSame, list.lit].flatMap((test) => [(row) => row.fn === choice.fn && test(row), test]);
    list.reveal(tests.map(find).find((at) => at >= 0) ?? -1);
  } else if (choice.origin === "function" || list.cursor < 0) {
    list.reveal(
      find((row) => row.fn === choice.fn),
      0,
    );
  }
  list.draw();
}

function codeView(container) {
  const tallies = listings.map(() => html("span", { class: "tally" }));
  const pane = (list, at) =>
    html(
      "section",
      { class: "pane listing" },
      html(
        "h2",
        {},
        checkbox(list.name, !list.element.hidden, (isOn) => (list.element.hidden = !isOn)),
        tallies[at],
      ),
      list.element,
    );
  replace(container, html("div", { class: "columns" }, listings.map(pane)));
  // A list that was out of the document has lost its place.
  listings.forEach((list) =>
    list.reveal(
      list.rows.findIndex((row) => row.fn === choice.fn),
      0,
    ),
  );
  return () =>
    listings.forEach((list, at) => {
      followInListing(list);
      tallies[at].textContent = choice.line === null ? "" : `${counterparts(list).length} from line ${lineName(choice.line)}`;
    });
}
