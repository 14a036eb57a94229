// A function's code after each pass, rebuilt from differences, and what a pass did to each line.
// A line has a `key` that it keeps from pass to pass: its temporary's number, or below zero for a heading.

/** A piece is `[first, count]` for earlier lines, or `[key, site, text]` for a new one. */
const patched = (earlier, pieces) =>
  pieces.flatMap(([first, second, text]) =>
    text === undefined ? earlier.slice(first, first + second) : [{ key: first, site: second, text }],
  );

/** The lines before and after a step. */
function listingsAround(steps, at) {
  let before = [],
    after = [];
  for (const step of steps.slice(0, at + 1)) [before, after] = [after, step.lines ? patched(after, step.lines) : after];
  return [at === 0 ? after : before, after];
}

/** How a listing names its blocks, which the data names by their exits. */
function blockNamer(lines) {
  const numbers = new Map(lines.filter(({ key }) => key < -1).map(({ key }, number) => [-2 - key, number]));
  return (text) => text.replace(/⟦(\d+)⟧/g, (_, exit) => `b${numbers.get(Number(exit))}`);
}

/** A longest rising subsequence of distinct numbers. */
function longestRise(numbers) {
  const ends = [],
    previous = new Map();
  for (const number of numbers) {
    let low = 0;
    for (let high = ends.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (ends[middle] < number) low = middle + 1;
      else high = middle;
    }
    previous.set(number, ends[low - 1]);
    ends[low] = number;
  }
  const rise = new Set();
  for (let number = ends.at(-1); number !== undefined; number = previous.get(number)) rise.add(number);
  return rise;
}

/**
 * The later lines, each with its `change`, and among them those that went. The fewest lines count as moved that explain
 * the new order, beside the keys in `moved`.
 */
function markChanges(before, after, moved) {
  const positions = new Map(before.map(({ key }, at) => [key, at])),
    remaining = new Set(after.map(({ key }) => key));
  const old = after.filter(({ key }) => positions.has(key) && !moved.has(key));
  const inPlace = longestRise(old.map(({ key }) => positions.get(key)));
  const [formerName, name] = [before, after].map(blockNamer);
  const rows = [];
  const add = (line, change, named) => rows.push({ ...line, change, text: named(line.text) });
  let passed = 0;
  const addRemoved = () => {
    for (; passed < before.length && !inPlace.has(passed); passed++)
      if (!remaining.has(before[passed].key)) add(before[passed], "removed", formerName);
  };
  for (const line of after) {
    const at = positions.get(line.key),
      isChanged = at !== undefined && before[at].text !== line.text;
    addRemoved();
    if (isChanged) add(before[at], "former", formerName);
    if (at === undefined) add(line, "added", name);
    else add(line, isChanged ? "changed" : inPlace.has(at) || line.key < 0 ? null : "moved", name);
    if (inPlace.has(at)) passed = at + 1;
  }
  addRemoved();
  return rows;
}
