// The tiles over each tree.

const MOST_NODES = 200;
const LEVEL = 54;
const SMALLEST_TREE_SCALE = 0.65;

/** Leaves stand side by side, and each operator over its operands. The nodes are in preorder. */
function placeNodes(fields) {
  const nodes = fields.map(([label, parent, tile]) => ({ label: shorten(label, 24), parent, tile, operands: [] }));
  let right = 10;
  for (const node of nodes) {
    node.parent = nodes[node.parent];
    node.parent?.operands.push(node);
    node.y = (node.parent?.y ?? 36 - LEVEL) + LEVEL;
    node.width = node.label.length * CHARACTER + 22;
  }
  for (const leaf of nodes.filter((node) => !node.operands.length)) {
    const room = Math.max(leaf.width, 56) + 24;
    leaf.x = right + room / 2;
    right += room;
  }
  for (const node of nodes.toReversed()) node.x ??= (node.operands[0].x + node.operands.at(-1).x) / 2;
  return { nodes, width: right + 10, height: Math.max(...nodes.map((node) => node.y)) + 36 };
}

function drawTree(tree) {
  const { nodes, width, height } = placeNodes(tree.nodes);
  const stem = (node, kind) =>
    svg("line", { class: kind, x1: node.parent.x, y1: node.parent.y, x2: node.x, y2: node.y });
  const pad = (node, kind) =>
    svg("rect", { class: kind, x: node.x - node.width / 2, y: node.y - 16, width: node.width, height: 32, rx: 16 });
  // A tile's number stands on the side away from its stem.
  const number = ({ x, y, width, parent }, text) =>
    svg("text", { class: "number", x: x + (parent?.x > x ? -1 : 1) * (width / 2 + 10), y: y - 14 }, text);
  const tiles = tree.tiles.map((_, at) => {
    const own = nodes.filter((node) => node.tile === at);
    const shape = (kind) => own.map((node) => [pad(node, kind), node.parent?.tile === at && stem(node, kind)]);
    return (
      own.length > 0 && svg("g", { class: "tile", style: hue(at) }, shape("rim"), shape("face"), number(own[0], at + 1))
    );
  });
  // A stem stops short of the labels at its ends.
  const stems = nodes
    .filter((node) => node.parent)
    .map(({ x, y, parent }) => {
      const inset = (x - parent.x) * (11 / LEVEL);
      return svg("line", { class: "edge", x1: parent.x + inset, y1: parent.y + 11, x2: x - inset, y2: y - 11 });
    });
  const style = `max-width:${width}px;min-width:${width * SMALLEST_TREE_SCALE}px`;
  return svg(
    "svg",
    {
      class: "tree",
      viewBox: `0 0 ${width} ${height}`,
      style,
      role: "img",
      "aria-label": `The tiles over ${tree.text}`,
    },
    tiles,
    stems,
    nodes.map((node) => svg("text", { x: node.x, y: node.y }, node.label)),
  );
}

function tileTable(tree) {
  const covering = new Set(tree.nodes.map(([, , tile]) => tile));
  const rows = tree.tiles.slice(0, MOST_NODES).map(([id], at) => {
    const { place, text, cost } = program.patterns[id];
    return html(
      "tr",
      {},
      html("td", {}, html("span", { class: covering.has(at) ? "swatch tinted" : "swatch", style: hue(at) }, at + 1)),
      html("td", { class: "place" }, place),
      html("td", { class: "figure" }, cost),
      html("td", {}, mono(text)),
    );
  });
  return html(
    "table",
    {},
    html(
      "tr",
      {},
      ["Tile", "Line", "Cost", "Pattern"].map((name) => html("th", {}, name)),
    ),
    rows,
  );
}

function tilesView(container, fn) {
  const trees = fn.code.trees.map(([text, site, cost, nodes, tiles]) => ({ text, site, cost, nodes, tiles }));
  const canvas = html("div", { class: "canvas padded" });
  let shown = null;
  const show = (tree) => {
    shown = tree;
    const tooLarge = `This tree has ${count(tree.nodes.length, "node")}, too many to draw. These are its first tiles.`;
    replace(
      canvas,
      html("h3", {}, mono(shorten(tree.text, 300)), html("span", { class: "tally" }, `cost ${tree.cost}`)),
      tree.nodes.length > MOST_NODES ? html("p", {}, tooLarge) : drawTree(tree),
      tileTable(tree),
    );
  };
  const list = new List("Trees", trees, {
    content: (tree) => [
      gutter(lineOf(tree.site)),
      html("span", { class: tree === shown ? "title" : "" }, shorten(tree.text, LONGEST_ROW)),
    ],
    pick: (tree) => chooseSite(tree.site, list),
  });
  const legend =
    "The cheapest cover of each tree, or of an equal one from the algebra. A tile with no colour covers no node of its own.";
  replace(
    container,
    html(
      "div",
      { class: "bar" },
      trees.length ? legend : "This function has no trees: it only copies, calls and returns.",
    ),
    html("div", { class: "columns" }, html("section", { class: "pane" }, list.element), canvas),
  );
  const largest = (some) =>
    some.reduce((best, tree) => (tree.nodes.length > (best?.nodes.length ?? 0) ? tree : best), null);
  return () => {
    const tree =
      choice.origin === list
        ? trees[list.cursor]
        : (largest(trees.filter((tree) => tree.site === choice.site)) ??
          largest(trees.filter(list.lit)) ??
          shown ??
          largest(trees));
    if (tree) show(tree);
    if (choice.origin !== list) list.reveal(trees.indexOf(tree));
    list.draw();
  };
}
