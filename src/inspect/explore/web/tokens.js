// Marking the source: comments, strings, keywords, variables and the chosen expression.

const isJava = program.dialect === "minijava";
const TIGER_WORDS = "array break do else end for function if in let nil of then to type var while";
const JAVA_WORDS =
  "boolean break case char class default else extends false for if int new null private protected public return " +
  "static switch this true void while";
const KEYWORDS = new Set((isJava ? JAVA_WORDS : TIGER_WORDS).split(" "));

/** For each line, marks of `{ from, to, kind }` in UTF-16 units. Comments nest, and they and strings span lines. */
function scan(lines) {
  let depth = 0;
  /** @type {boolean | "gap"} */
  let isInString = false;
  return lines.map((text) => {
    const marks = [];
    const mark = (from, to, kind) => {
      if (marks.at(-1)?.kind === kind && marks.at(-1).to === from) marks.at(-1).to = to;
      else marks.push({ from, to, kind });
    };
    for (let at = 0, length; at < text.length; at += length) {
      const pair = text.slice(at, at + 2),
        word = /\w+/y;
      if (isInString) {
        // A gap of white space ends with a backslash that escapes nothing.
        const endsGap = pair[0] === "\\" && isInString === "gap";
        length = pair[0] === "\\" && !endsGap ? (pair === "\\^" ? 3 : 2) : 1;
        if (endsGap) isInString = true;
        else if (/^\\\s*$/.test(pair)) isInString = "gap";
        else if (pair[0] === '"') isInString = false;
        mark(at, at + length, "string");
      } else if (isJava && pair === "//" && depth === 0) {
        mark(at, at + (length = text.length - at), "comment");
      } else if (pair === "/*" || depth > 0) {
        const change = pair === "/*" && !(isJava && depth > 0) ? 1 : pair === "*/" ? -1 : 0;
        depth += change;
        mark(at, at + (length = change ? 2 : 1), "comment");
      } else if (pair[0] === '"') {
        isInString = true;
        mark(at, at + (length = 1), "string");
      } else {
        word.lastIndex = at;
        const found = word.exec(text)?.[0];
        length = found?.length ?? 1;
        if (KEYWORDS.has(found)) mark(at, at + length, "keyword");
      }
    }
    return marks;
  });
}

const marks = scan(sourceLines);

/** The compiler counts columns in characters, from 1. */
const offsetOf = (line, column) =>
  Array.from(sourceLines[line - 1].slice(0, LONGEST_ROW))
    .slice(0, column - 1)
    .join("").length;

/** For each line, `[column, variable]` from left to right. */
const mentions = sourceLines.map(() => []);
for (const variable of program.variables) {
  for (const site of [variable.site, ...variable.mentions])
    mentions[lineOf(site) - 1].push([program.sites[site][1], variable]);
}
mentions.forEach((line) => line.sort((a, b) => a[0] - b[0]));

function markedLine(line) {
  const text = shorten(sourceLines[line - 1], LONGEST_ROW),
    all = [...marks[line - 1]];
  for (const [column, variable] of mentions[line - 1].filter(([column]) => column <= text.length)) {
    const from = offsetOf(line, column);
    // Some mentions are implied and not written, as `this` is before a field's name.
    if (!text.startsWith(variable.name, from)) continue;
    all.push({
      from,
      to: from + variable.name.length,
      kind: variable === choice.variable ? "variable chosen" : "variable",
      variable,
    });
  }
  const [first, start, last, end] = program.sites[choice.site] ?? [];
  if (first === line)
    all.push({ from: offsetOf(line, start), to: last === line ? offsetOf(line, end) : text.length, kind: "exact" });
  const cuts = [...new Set([0, text.length, ...all.flatMap(({ from, to }) => [from, to])])].filter(
    (cut) => cut <= text.length,
  );
  return cuts
    .sort((a, b) => a - b)
    .slice(1)
    .map((to, at) => {
      const over = all.filter((mark) => mark.from < to && to <= mark.to),
        piece = text.slice(cuts[at], to);
      const variable = over.find((mark) => mark.variable)?.variable.id;
      return over.length
        ? html("span", { class: over.map((mark) => mark.kind).join(" "), "data-variable": variable }, piece)
        : piece;
    });
}
