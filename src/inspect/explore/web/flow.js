// The control-flow graph, laid out by dagre.

const MOST_BLOCKS = 40;
const MOST_STATEMENTS = 24;
const WIDEST_STATEMENT = 48;
const SMALLEST_SCALE = 0.8;
const LOOP = 22;

let showsStatements = true;

/** The optimised listing is a title, then each block's label and its indented statements. */
function blocksOf(code) {
  const blocks = [];
  for (const [text, site] of code.optimised.slice(1)) {
    if (text.startsWith(" ")) blocks.at(-1).statements.push({ text: text.trim(), site });
    else blocks.push({ ...code.blocks[blocks.length], id: blocks.length, statements: [] });
  }
  return blocks;
}

/** A long block keeps its first statements and its exit. */
function blockRows({ statements }) {
  if (!showsStatements) return [];
  if (statements.length <= MOST_STATEMENTS) return statements;
  const gap = { text: `… ${statements.length - MOST_STATEMENTS + 2} more`, site: statements[MOST_STATEMENTS - 2].site };
  return [...statements.slice(0, MOST_STATEMENTS - 2), gap, statements.at(-1)];
}

const sideName = (block, side) => (block.branches ? ["true", "false"][side] : "");

function layOutBlocks(blocks, start, end) {
  const graph = new dagre.graphlib.Graph({ multigraph: true });
  graph.setGraph({ nodesep: 2 * LOOP, ranksep: 36, edgesep: 14, marginx: 2 * LOOP, marginy: 16 });
  const isShown = (id) => start <= id && id < end;
  for (const block of blocks.slice(start, end)) {
    const rows = blockRows(block),
      lengths = rows.map((row) => Math.min(WIDEST_STATEMENT, row.text.length));
    const width = Math.max(`b${block.id} ${block.remarks}`.length, ...lengths) * CHARACTER + 20;
    graph.setNode(`b${block.id}`, { block, rows, width, height: (rows.length + 1) * ROW + 4 });
  }
  for (const block of blocks) {
    block.to.forEach((to, side) => {
      if (to === block.id || (!isShown(block.id) && !isShown(to))) return;
      for (const id of [block.id, to].filter((id) => !isShown(id)))
        graph.setNode(`b${id}`, { outside: id, width: 64, height: 24 });
      const text = sideName(block, side);
      const room = text && { width: 30, height: 12, labelpos: "r", labeloffset: 4 };
      graph.setEdge(`b${block.id}`, `b${to}`, { text, isBack: to < block.id, ...room }, String(side));
    });
  }
  dagre.layout(graph);
  return graph;
}

/** A line through the points, with its corners rounded. */
function curve(points) {
  const bends = points.slice(1, -1).map((point, at) => {
    const next = points[at + 2],
      isLast = at + 3 === points.length;
    return `Q${point.x} ${point.y} ${isLast ? next.x : (point.x + next.x) / 2} ${isLast ? next.y : (point.y + next.y) / 2}`;
  });
  return `M${points[0].x} ${points[0].y}${bends.join("")}`;
}

/** dagre draws an edge from a block to itself away from the block, so these are kept from it. */
function selfLoop({ block, x, y, width, height }) {
  const [right, reach] = [x + width / 2, height / 2 - 4];
  const points = [
    [0, reach],
    [LOOP, reach],
    [LOOP, -reach],
    [0, -reach],
  ].map(([dx, dy]) => ({ x: right + dx, y: y + dy }));
  return { points, text: sideName(block, block.to.indexOf(block.id)), isBack: true, x: right + LOOP, y: y + reach + 8 };
}

function drawEdges(graph) {
  const arrow = (id) =>
    svg(
      "marker",
      { id, viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 6, markerHeight: 6, orient: "auto" },
      svg("path", { d: "M0 0L8 4L0 8z" }),
    );
  const loops = graph
    .nodes()
    .map((id) => graph.node(id))
    .filter(({ block }) => block?.to.includes(block.id))
    .map(selfLoop);
  const edges = [...graph.edges().map((edge) => graph.edge(edge)), ...loops].map(({ points, text, isBack, x, y }) => [
    svg("path", {
      class: isBack ? "edge back" : "edge",
      d: curve(points),
      "marker-end": `url(#${isBack ? "back-arrow" : "arrow"})`,
    }),
    text && svg("text", { class: "aside", x, y }, text),
  ]);
  return svg(
    "svg",
    { width: graph.graph().width, height: graph.graph().height, "aria-hidden": "true" },
    arrow("arrow"),
    arrow("back-arrow"),
    edges,
  );
}

function flowView(container, fn) {
  const blocks = blocksOf(fn.code),
    canvas = html("div", { class: "canvas" });
  const hasLit = (block) => block.statements.some((row) => isLit(row.site));
  const drawBlock = ({ block, rows, outside, x, y, width, height }) => {
    const style = box(x - width / 2, y - height / 2, width, height);
    if (!block)
      return html("button", { class: "block outside", style, onclick: () => pager.reveal(outside) }, `b${outside} …`);
    const onclick = (event) => chooseSite(Number(event.target.dataset.site ?? block.statements[0].site), canvas);
    return html(
      "div",
      { class: block.isCold ? "block cold" : "block", role: "button", "data-block": block.id, style, onclick },
      html("div", { class: "heading" }, html("b", {}, `b${block.id} `), block.remarks),
      rows.map((row) => html("div", { "data-site": row.site, title: row.text }, shorten(row.text, WIDEST_STATEMENT))),
    );
  };
  const lightBlocks = () => {
    light(canvas);
    canvas
      .querySelectorAll("[data-block]")
      .forEach((element) => element.classList.toggle("touched", hasLit(blocks[element.dataset.block])));
  };
  const pager = new Pager(blocks.length, MOST_BLOCKS, "block", (start, end) => {
    const graph = layOutBlocks(blocks, start, end),
      { width, height } = graph.graph();
    const zoom = clamp((canvas.clientWidth - 20) / width, SMALLEST_SCALE, 1);
    const drawing = html(
      "div",
      { class: "drawing", style: `width:${width}px;height:${height}px;zoom:${zoom}` },
      drawEdges(graph),
      graph.nodes().map((id) => drawBlock(graph.node(id))),
    );
    replace(canvas, rove(drawing, ".block"));
    drawing.querySelector(".block").scrollIntoView({ block: "nearest", inline: "center" });
    lightBlocks();
  });
  const toggle = checkbox("Statements", showsStatements, (isOn) => {
    showsStatements = isOn;
    pager.show(pager.start);
  });
  const legend =
    "A weight is how often the rules expect a block to run. Blue edges close loops; dashed blocks are cold.";
  replace(container, html("div", { class: "bar" }, html("span", {}, legend), toggle, pager.element), canvas);
  pager.show(0);
  return () => {
    if (choice.origin === canvas) return lightBlocks();
    pager.reveal(blocks.findIndex(hasLit));
    lightBlocks();
    (canvas.querySelector(".lit") ?? canvas.querySelector(".touched"))?.scrollIntoView({
      block: "center",
      inline: "center",
    });
  };
}
