// Tables to search, sort, page through and download.

const fixed = (digits, options) =>
  new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits, ...options }).format;
const FORMATS = {
  integer: fixed(0),
  decimal: fixed(2),
  precise: fixed(4),
  signed: fixed(2, { signDisplay: "exceptZero" }),
  percent: fixed(1, { style: "percent" }),
  probability: (value) => (value === 0 ? "0" : value < 0.001 ? value.toExponential(1) : value.toPrecision(3)),
};

function shown(value, style) {
  if (value === null) return style in FORMATS ? "–" : "";
  if (typeof value === "boolean") return value ? "yes" : "";
  return style in FORMATS ? FORMATS[style](Number(value)).replace(/^-/, "−") : String(value);
}

/** A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first. */
function csvCell(value, style) {
  if (value === null) return "";
  if (typeof value !== "string" || style in FORMATS) return String(value);
  const inert = /^\s*[=+\-@]|^[\t\r\n]/.test(value) ? `'${value}` : value;
  return `"${inert.replaceAll('"', '""')}"`;
}

class DataTable {
  constructor(card, columns) {
    Object.assign(this, { card, columns, page: 0, chosen: null, pageSize: Number(card.dataset.rows) });
    this.order = columns[0].values.map((_, row) => row);
    this.rows = this.order;
    this.headers = columns.map((column) => this.header(column));
    this.body = element("tbody");
    const head = element("thead", {}, element("tr", {}, ...this.headers));
    card.querySelector(".scroll").replaceChildren(element("table", {}, head, this.body));
    card.querySelector(".filter")?.addEventListener("input", () => this.filter());
    for (const button of card.querySelectorAll("[data-step]")) {
      button.onclick = () => this.show(this.page + Number(button.dataset.step));
    }
    this.filter();
  }

  header(column) {
    const button = element("button", { type: "button", onclick: () => this.sort(column) }, column.title);
    return element("th", { scope: "col", className: column.style in FORMATS ? "number" : "" }, button);
  }

  sort(column) {
    const header = this.headers[this.columns.indexOf(column)];
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const each of this.headers) each.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const asText = new Intl.Collator("en", { numeric: true }).compare;
    const compare = column.style in FORMATS ? (a, b) => Number(a) - Number(b) || 0 : asText;
    this.order.sort((first, second) => {
      const [a, b] = [column.values[first], column.values[second]];
      return a === null || b === null ? (a === null) - (b === null) : sign * compare(a, b); // empty cells last
    });
    this.filter();
  }

  filter() {
    const words = (this.card.querySelector(".filter")?.value ?? "").toLowerCase().split(/\s+/).filter(Boolean);
    const texts = this.columns.filter((column) => !(column.style in FORMATS));
    // "lower" should find the calls, and not a protein of flowering.
    const calls = this.columns.filter(({ name }) => name === "call");
    const searched = (word) => (this.card.matches(".chooses") && /^(higher|lower)$/.test(word) ? calls : texts);
    const holds = (row, word) => searched(word).some(({ values }) => shown(values[row]).toLowerCase().includes(word));
    this.rows = this.order.filter((row) => words.every((word) => holds(row, word)));
    this.show(0);
  }

  resize(pageSize) {
    this.pageSize = pageSize;
    this.show(0);
  }

  show(page) {
    this.page = page;
    const start = page * this.pageSize;
    const rows = this.rows.slice(start, start + this.pageSize);
    this.body.replaceChildren(...rows.map((row) => this.row(row)));
    const pager = this.card.querySelector(".pager");
    if (!pager) return;
    const [first, last, all] = [start + 1, start + rows.length, this.rows.length].map(FORMATS.integer);
    pager.querySelector("span").textContent = rows.length ? `${first}–${last} of ${all}` : "No row matches";
    pager.querySelector("[data-step='-1']").disabled = page === 0;
    pager.querySelector("[data-step='1']").disabled = start + this.pageSize >= this.rows.length;
  }

  row(row) {
    const made = element("tr", {}, ...this.columns.map((column) => this.cell(column, column.values[row])));
    if (this.columns[0].values[row] === this.chosen) made.setAttribute("aria-current", "true");
    return made;
  }

  cell({ name, style }, value) {
    const text = shown(value, style);
    const cell = element("td", { className: style in FORMATS ? "number" : style }, text);
    if (style === "name") cell.title = text;
    if (text.length > 24) cell.classList.add("long");
    if (name === "call" && value) cell.classList.add("call", value === "Higher" ? "up" : "down");
    if (name === "protein" && this.card.classList.contains("chooses")) {
      const onclick = () => this.card.dispatchEvent(new CustomEvent("protein", { bubbles: true, detail: value }));
      cell.replaceChildren(element("button", { type: "button", onclick }, text));
    }
    return cell;
  }

  /** Marks the row whose first cell is `key`, in place, so that the keyboard's focus stays where it is. */
  mark(key) {
    this.chosen = key;
    [...this.body.rows].forEach((row, place) => {
      row.setAttribute("aria-current", this.columns[0].values[this.rows[this.page * this.pageSize + place]] === key);
    });
  }

  record(key) {
    const row = this.columns[0].values.indexOf(key);
    return row < 0 ? null : Object.fromEntries(this.columns.map(({ name, values }) => [name, values[row]]));
  }

  /** The rows that the search leaves, in the order shown, with every digit. The mark tells Excel that it is UTF-8. */
  download() {
    const lines = this.rows.map((row) => this.columns.map(({ values, style }) => csvCell(values[row], style)));
    const text = [this.columns.map(({ name }) => name), ...lines].map((cells) => `${cells.join(",")}\r\n`).join("");
    save(this.card, "csv", "text/csv", `\ufeff${text}`);
  }
}
