// Text that is cut off, spills from its box, or lies over other text: in an open dialog or menu, or else on the page.
() => {
  const SLACK_PX = 1;
  const root = document.querySelector("dialog[open], details[open] #layers") ?? document.body;
  const shown = (element) => element.checkVisibility({ visibilityProperty: true });
  const [faults, placed] = [[], []];

  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  for (let node; (node = walker.nextNode());) {
    const [text, parent, range] = [node.data.trim(), node.parentElement, new Range()];
    if (!text || parent.closest("svg, select, .terminal") || !shown(parent)) continue;
    range.selectNode(node);
    for (const { left, right, top, height } of range.getClientRects()) {
      // A line's box is taller than its letters.
      const ink = { left, right, top: top + height / 5, bottom: top + height - height / 5 };
      let scrolls = null;
      for (let box = parent; box; box = box.parentElement) {
        const { overflowY } = getComputedStyle(box);
        if (overflowY === "auto") scrolls ??= box;
        if (overflowY === "visible" && !box.matches("html, .card, .figure, button, th, td")) continue;
        const edge = box.getBoundingClientRect();
        const across = Math.max(edge.left - ink.left, ink.right - edge.right);
        const down = scrolls ? 0 : Math.max(edge.top - ink.top, ink.bottom - edge.bottom);
        if (Math.max(across, down) > SLACK_PX) faults.push(`"${text}" is outside ${box.id || box.localName}`);
        if (box.localName === "dialog") break;
      }
      const layer = parent.closest("#notice") ?? scrolls;
      for (const other of placed.filter((other) => other.layer === layer)) {
        const across = Math.min(ink.right, other.right) - Math.max(ink.left, other.left);
        const down = Math.min(ink.bottom, other.bottom) - Math.max(ink.top, other.top);
        if (Math.min(across, down) > SLACK_PX) faults.push(`"${text}" is over "${other.text}"`);
      }
      placed.push({ ...ink, text, layer });
    }
  }

  const [ruler, ARROW_PX] = [new OffscreenCanvas(1, 1).getContext("2d"), 18];
  for (const field of [...root.querySelectorAll("select, input[placeholder]")].filter(shown)) {
    const { font, paddingLeft } = getComputedStyle(field);
    const roomPx = field.clientWidth - 2 * parseFloat(paddingLeft) - (field.options ? ARROW_PX : 0);
    ruler.font = font;
    const text = field.options ? field.selectedOptions[0].label : field.placeholder;
    if (ruler.measureText(text).width > roomPx + SLACK_PX) faults.push(`"${text}" does not fit its box`);
  }
  const [menu, chart] = ["details[open] #layers", "#chart"].map((id) => document.querySelector(id));
  const edges = menu && [menu, chart].map((part) => part.getBoundingClientRect());
  if (menu && (edges[0].top < edges[1].top || edges[0].bottom > edges[1].bottom)) faults.push("the menu is cut off");
  return faults;
}
