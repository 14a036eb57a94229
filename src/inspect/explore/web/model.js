// The compiler's data, with names for the fields of its arrays. A function's code is unpacked when first shown.

const program = JSON.parse(byId("data").textContent);
const sourceLines = program.source.replace(/\n$/, "").split("\n");
const functions = new Map(program.functions.map((fn) => [fn.id, fn]));
const variables = new Map(program.variables.map((variable) => [variable.id, variable]));

/** Null in the runtime. */
const lineOf = (site) => program.sites[site]?.[0] ?? null;

/** The imported files follow the program in the source, and `lineOf` counts through them all. */
const importAt = (line) => program.imports.findLast(([, before]) => before <= line);
const ownNumber = (line) => line - (importAt(line)?.[1] ?? 0) || null;
const lineName = (line) => (importAt(line) ? `${ownNumber(line) ?? 0} of ${importAt(line)[0]}` : line);

/** The innermost function whose text has the line. */
function functionAt(line) {
  const holders = program.functions.filter(
    (fn) => !fn.isMain && lineOf(fn.site) <= line && line <= program.sites[fn.body][2],
  );
  return holders.sort((a, b) => lineOf(a.site) - lineOf(b.site)).pop() ?? program.functions.find((fn) => fn.isMain);
}

/** The values that have a home, in the order in which they come alive. */
function valuesOf(fn) {
  const unpack = ([name, variable, register, slot, ranges, cost, clobbered], id) => ({
    id,
    fn,
    name,
    variable,
    register,
    slot,
    ranges,
    cost,
    clobbered,
    isSpilled: register === null,
  });
  const start = (value) => value.ranges[0]?.[0] ?? Number.MAX_SAFE_INTEGER;
  fn.values ??= (fn.code?.values ?? [])
    .flatMap((fields, id) => (fields ? [unpack(fields, id)] : []))
    .sort((a, b) => start(a) - start(b));
  return fn.values;
}

function valueById(fn, id) {
  fn.valuesById ??= new Map(valuesOf(fn).map((value) => [value.id, value]));
  return fn.valuesById.get(id);
}

/** The numbers of the values that interfere with one. The lowest numbers are the machine's registers. */
function neighboursOf(value) {
  const neighbours = [];
  for (const [low, first, last] of value.fn.code.interferes) {
    if (low === value.id) for (let high = first; high <= last; high++) neighbours.push(high);
    else if (first <= value.id && value.id <= last) neighbours.push(low);
  }
  return neighbours;
}

function homeOf(value) {
  if (!value.isSpilled) return program.registers[value.register];
  return value.slot === null ? "computed again at each use" : `frame+${value.slot}`;
}

/** The class and the colour of whatever stands for a value. */
const paint = (value, kind) => ({
  class: `${kind} ${value.isSpilled ? "spilled" : "tinted"}`,
  style: value.isSpilled ? "" : hue(value.register),
});
