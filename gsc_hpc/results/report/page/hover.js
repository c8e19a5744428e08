// Who answers the pointer on the map: sites, then customers, then lanes. Plotly alone prefers the smallest mark.

const OVERLAP = 4; // pixels around a marker in which Plotly might choose another place
const LANE_CLEARANCE = 9; // the same for a lane, with the corners of a square marker
const CELL = 16; // at least the greatest radius and clearance together
const MOST_IN_HOVER = 3;

/** The marks on the map, in a grid of pixels. */
class MarkGrid {
  constructor(view, size) {
    this.pixelOf = (point) => pixelOf(point, view, size);
    this.cells = new Map();
  }

  cellOf(x, y) {
    return Math.floor(x / CELL) * 65536 + Math.floor(y / CELL);
  }

  add(mark) {
    const { x, y } = this.pixelOf(mark.place);
    const cell = this.cellOf(x, y);
    if (!this.cells.has(cell)) this.cells.set(cell, []);
    this.cells.get(cell).push({ x, y, mark });
  }

  /** A mark whose edge is within so many pixels of the point, if there is one. */
  near(point, margin) {
    const { x, y } = this.pixelOf(point);
    const isNear = (spot) => Math.hypot(spot.x - x, spot.y - y) < spot.mark.radius + margin;
    for (const across of [0, -CELL, CELL]) {
      for (const down of [0, -CELL, CELL]) {
        const spot = this.cells.get(this.cellOf(x + across, y + down))?.find(isNear);
        if (spot) return spot.mark;
      }
    }
    return null;
  }
}

/** Gives each mark its `text`, which also tells of the places that share a site's marker. `sites` has the top one last. */
function shareHovers(sites, customers, grid) {
  const marks = [...[...sites].reverse(), ...customers];
  for (const mark of marks) {
    mark.cover = grid.near(mark.place, OVERLAP) ?? mark;
    if (mark.cover === mark && mark.place.type !== "customer") grid.add(mark);
  }
  for (const [cover, group] of groupBy(marks, (mark) => mark.cover)) {
    const first = group.slice(0, MOST_IN_HOVER);
    const hidden = group.length - first.length;
    const more = hidden ? [`and ${counted(hidden, "more place")} here`] : [];
    for (const mark of group) {
      const told = first.includes(mark) ? first : [...first.slice(0, -1), mark];
      mark.text = [...told.map(({ lines }) => hoverText(...lines)), ...more].join("<br>");
      if (mark !== cover || mark.place.type === "customer") grid.add(mark);
    }
  }
}
