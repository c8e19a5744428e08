// Building elements. Text goes in only as text nodes, so no name is ever read as markup.

function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== null) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => child !== null));
  return node;
}

function button(label, click, attributes = {}) {
  return element("button", { type: "button", click, ...attributes }, label);
}

/** Isolated, so that right-to-left text cannot reorder what stands beside it. */
function nameTag(text, most = 40) {
  const short = shortened(text, most);
  return element("bdi", { title: short === text ? null : text }, short);
}

const muted = (...children) => element("span", { class: "muted" }, ...children);

function swatch({ fill, edge = fill, glyph = "" }) {
  const style = `background:${fill};border-color:${edge};color:${edge}`;
  return element("span", { class: "swatch", style, "aria-hidden": true }, glyph);
}

/** The keyboard's focus goes along, so that Tab goes on from there. */
function jumpTo(part) {
  part.tabIndex = -1;
  part.focus({ preventScroll: true });
  part.scrollIntoView();
}

/** Shows or hides a section, and says which. */
function reveal(id, isShown) {
  byId(id).hidden = !isShown;
  return Boolean(isShown);
}
