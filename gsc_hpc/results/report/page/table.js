// A sorted, searchable table that puts only one page of its rows in the document.

const MOST_PRINTED = 100;
const COLLATOR = new Intl.Collator("en", { numeric: true });
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const wordsOf = (text) => folded(text).split(/[\s,;]+/).filter(Boolean);

function hasWords(text, words) {
  const plain = folded(text);
  return words.every((word) => plain.includes(word));
}

const textColumn = (title, value) => ({ title, value, show: (row) => nameTag(value(row)) });

/** It names a row together with the first column. On a phone it goes into that column, which stays in view. */
const asName = (column) => ({ ...column, isName: true });

function numberColumn(title, unit, value, show = null) {
  return { title, unit, value, show, isNumber: true };
}

const TABLES = [];

class Table {
  /** `searchText` gives what a row is found by besides its columns of text, and `decorate` the attributes of its element. */
  constructor(id, { pageSize = 12, sortedBy = null, searchText = null, decorate = () => ({}) } = {}) {
    Object.assign(this, {
      id,
      pageSize,
      sortedBy,
      searchText,
      decorate,
      descending: true,
      words: [],
      page: 0,
    });
    TABLES.push(this);
  }

  /** The order and the search are kept, so that points of a front can be compared. */
  show(columns, rows) {
    if (!this.body) this.build();
    this.rows = rows;
    this.columns = columns.map((column) => {
      const format = column.show ? null : columnFormat(rows.map(column.value));
      return { ...column, show: column.show ?? ((row) => format(column.value(row))) };
    });
    this.head.replaceChildren(...columns.map((column) => this.header(column)));
    this.search.hidden = !this.searchText || (rows.length <= this.pageSize && !this.words.length);
    this.arrange();
  }

  build() {
    const input = () => {
      this.words = wordsOf(this.search.value);
      this.arrange();
    };
    this.search = element("input", { type: "search", placeholder: "Search", "aria-label": "Search", input });
    [this.head, this.body, this.count] = ["tr", "tbody", "span"].map((tag) => element(tag));
    this.back = button("Previous", () => this.turnTo(this.page - 1));
    this.forward = button("Next", () => this.turnTo(this.page + 1));
    this.pager = element("div", { class: "controls pager" }, this.count, this.back, this.forward);
    const table = element("table", {}, element("thead", {}, this.head), this.body);
    byId(this.id).append(this.search, element("div", { class: "scroller" }, table), this.pager);
  }

  header(column) {
    const { title, unit, isNumber } = column;
    const sort = () => {
      this.descending = this.sortedBy === title ? !this.descending : Boolean(isNumber);
      this.sortedBy = title;
      this.arrange();
    };
    const label = [element("span", {}, title), unit ? element("small", {}, unit) : null];
    return element(
      "th",
      { scope: "col", class: cellClass(column) },
      button(label, sort, { class: "plain" }),
    );
  }

  arrange() {
    const texts = this.columns.filter((column) => !column.isNumber);
    const textOf = (row) => [this.searchText(row), ...texts.map((column) => column.value(row))].join(" ");
    this.found = this.rows.filter((row) => !this.words.length || hasWords(textOf(row), this.words));
    this.columns.forEach((column, at) => {
      const header = this.head.children[at];
      header.removeAttribute("aria-sort");
      if (column.title !== this.sortedBy) return;
      header.setAttribute("aria-sort", this.descending ? "descending" : "ascending");
      this.found.sort(comparison(column, this.descending ? -1 : 1));
    });
    this.turnTo(0);
  }

  turnTo(page) {
    const [start, total] = [page * this.pageSize, this.found.length];
    const end = Math.min(start + this.pageSize, total);
    this.page = page;
    this.body.replaceChildren(...this.found.slice(start, end).map((row) => this.line(row)));
    this.count.textContent = total
      ? `${whole(start + 1)}–${whole(end)} of ${whole(total)}`
      : "Nothing matches.";
    const focused = document.activeElement;
    this.back.disabled = page === 0;
    this.forward.disabled = end === total;
    if (focused.disabled) this.pager.querySelector("button:enabled")?.focus();
    this.pager.hidden = total > 0 && total <= this.pageSize;
  }

  /** Paper cannot be paged through, so a table of modest length is printed whole. */
  setPrinting(isPrinting) {
    if (!this.body || this.found.length > MOST_PRINTED) return;
    if (!isPrinting) return this.turnTo(this.page);
    this.body.replaceChildren(...this.found.map((row) => this.line(row)));
    this.pager.hidden = true;
  }

  line(row) {
    const names = this.columns.filter((column, at) => at && column.isName);
    const rest = names.map((column) => shortened(column.value(row), 40)).filter(Boolean).join(", ");
    const cell = (column, at) => {
      const attributes = { class: cellClass(column), "data-rest": !at && rest ? rest : null };
      return element("td", attributes, column.show(row));
    };
    return element("tr", this.decorate(row), this.columns.map(cell));
  }
}

function cellClass({ isNumber, isLeft, isName }) {
  if (isName) return "name";
  return isNumber && !isLeft ? "number" : null;
}

/** Blanks come last either way. */
function comparison({ value, isNumber }, sign) {
  return (first, second) => {
    const [a, b] = [value(first), value(second)];
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (isNumber ? a - b : COLLATOR.compare(a, b));
  };
}
