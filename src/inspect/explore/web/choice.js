// What the reader has chosen. Every part of the page follows it.

const NOTHING = { line: null, site: null, row: null, variable: null, value: null, origin: null };

/** `origin` is the part of the page in which the choice was made. That part does not scroll. */
const choice = { ...NOTHING, fn: null };
const followers = [];

function choose(changes) {
  Object.assign(choice, NOTHING, changes);
  followers.forEach((follow) => follow());
}

const chooseSite = (site, origin, more) => choose({ site, line: lineOf(site), origin, ...more });
const chooseValue = (value, origin) =>
  choose({ value, variable: variables.get(value.variable) ?? null, fn: value.fn, origin });

/** A variable that does not escape is shown in a function that has one of its values: `near`, if that has one. */
function chooseVariable(variable, origin, line = lineOf(variable.site), near = choice.fn) {
  const holds = (fn) => fn.code?.values.some((fields) => fields?.[1] === variable.id);
  const fn = variable.storage || holds(near) ? near : (program.functions.find(holds) ?? near);
  choose({ variable, line, origin, fn });
}

const isLit = (site) => choice.line !== null && lineOf(site) === choice.line;
const isChosenValue = (value) => (choice.value ? value === choice.value : value.variable === choice.variable?.id);

/** Lights the elements that say which site or which value they stand for. */
function light(container) {
  for (const element of container.querySelectorAll("[data-site]")) {
    element.classList.toggle("lit", isLit(element.dataset.site));
  }
  for (const element of container.querySelectorAll("[data-value]")) {
    element.classList.toggle("chosen", isChosenValue(valueById(choice.fn, Number(element.dataset.value))));
  }
}

function scrollToLit(container) {
  (container.querySelector(".chosen") ?? container.querySelector(".lit"))?.scrollIntoView({
    block: "center",
    inline: "nearest",
  });
}
