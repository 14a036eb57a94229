// The interference graph. It is dense and has no direction, so its values stand in a ring, in order of birth.

const MOST_VALUES = 30;
const RING = { x: 330, y: 215, node: 20 };

function drawRing(values, canvas) {
  const size = clamp(values.length / 16, 0.55, 1);
  const nodes = values.map((value, at) => {
    const angle = 2 * Math.PI * (at / values.length) - Math.PI / 2,
      [dx, dy] = [Math.cos(angle), Math.sin(angle)];
    return { value, dx, dy, x: RING.x * size * dx, y: RING.y * size * dy };
  });
  const edges = nodes.flatMap((from, at) => {
    const neighbours = new Set(neighboursOf(from.value));
    return nodes
      .slice(at + 1)
      .filter((to) => neighbours.has(to.value.id))
      .map((to) =>
        svg("line", {
          class: "conflict",
          "data-ends": `${from.value.id} ${to.value.id}`,
          x1: from.x,
          y1: from.y,
          x2: to.x,
          y2: to.y,
        }),
      );
  });
  const drawNode = ({ value, dx, dy, x, y }) =>
    svg(
      "g",
      {
        ...paint(value, "node"),
        role: "button",
        "data-value": value.id,
        "aria-label": `${value.name}: ${homeOf(value)}`,
        transform: `translate(${x} ${y})`,
        onclick: () => chooseValue(value, canvas),
      },
      value.isSpilled
        ? svg("rect", { x: -RING.node - 2, y: 4 - RING.node, width: 2 * RING.node + 4, height: 2 * RING.node - 8 })
        : svg("circle", { r: RING.node }),
      svg("text", {}, value.isSpilled ? "spill" : homeOf(value)),
      svg(
        "text",
        {
          x: dx * (RING.node + 9),
          y: dy * (RING.node + 12),
          style: `text-anchor:${Math.abs(dx) < 0.1 ? "middle" : dx > 0 ? "start" : "end"}`,
        },
        shorten(value.name, 18),
      ),
    );
  const [width, height] = [2 * RING.x + 340, 2 * RING.y + 90];
  return rove(
    svg(
      "svg",
      { class: "ring", viewBox: `${-width / 2} ${-height / 2} ${width} ${height}` },
      edges,
      nodes.map(drawNode),
    ),
    ".node",
  );
}

function lightRing(canvas, fn) {
  light(canvas);
  for (const edge of canvas.querySelectorAll(".conflict")) {
    edge.classList.toggle(
      "strong",
      edge.dataset.ends.split(" ").some((id) => isChosenValue(valueById(fn, Number(id)))),
    );
  }
}

function interferenceView(container, fn) {
  const all = valuesOf(fn),
    notable = all.filter((value) => value.isSpilled || variables.has(value.variable));
  const canvas = html("div", { class: "canvas" }),
    paging = html("span");
  let values, pager;
  const showOnlyNotable = (isOn) => {
    values = isOn ? notable : all;
    pager = new Pager(values.length, MOST_VALUES, "value", (start, end) => {
      replace(
        canvas,
        values.length
          ? drawRing(values.slice(start, end), canvas)
          : html("p", { class: "absent" }, "There are no values to show."),
      );
      lightRing(canvas, fn);
    });
    replace(paging, pager.element);
    toggle.firstChild.checked = isOn;
    pager.show(0);
  };
  const toggle = checkbox(`Only variables and spills (${notable.length} of ${all.length})`, false, showOnlyNotable);
  const legend =
    "A line joins two values that cannot share a register. Each register has a colour; dashed boxes are spills.";
  replace(
    container,
    html("div", { class: "bar" }, html("span", {}, fn.code.isAfterSpilling && AFTER_SPILLING, legend), toggle, paging),
    canvas,
  );
  showOnlyNotable(all.length > MOST_VALUES && notable.length > 1);
  return () => {
    if (choice.value && !values.includes(choice.value)) showOnlyNotable(false);
    const written = new Set(fn.code.instructions.filter(([, site]) => isLit(site)).flatMap(([, , , defs]) => defs));
    const places = [values.findIndex(isChosenValue), values.findIndex((value) => written.has(value.id))];
    if (choice.origin !== canvas) pager.reveal(places.find((at) => at >= 0) ?? -1);
    lightRing(canvas, fn);
  };
}
