const natural = new Intl.Collator("en", { numeric: true });

function filterRows(body, query) {
  const words = query.toLowerCase().split(/\s+/);
  for (const row of body.rows) {
    const text = Array.from(row.cells, (cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every((word) => text.includes(word));
  }
}

// Cells without a number go last in either direction.
function sortRows(body, heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const byNumber = (a, b) => isNaN(a) - isNaN(b) || sign * (a - b) || 0;
  const number = (text) => parseFloat(text.replace(">=", ""));
  const compare = heading.classList.contains("n")
    ? (a, b) => byNumber(number(a), number(b))
    : (a, b) => sign * natural.compare(a, b);
  const keyed = Array.from(body.rows, (row) => [row.cells[heading.cellIndex].textContent, row]);
  body.replaceChildren();
  for (const [, row] of keyed.sort((a, b) => compare(a[0], b[0]))) body.append(row);
}

for (const table of document.querySelectorAll(".table")) {
  const body = table.querySelector("tbody");
  table.querySelector("input")?.addEventListener("input", (event) => filterRows(body, event.target.value));
  for (const heading of table.querySelectorAll("th")) heading.addEventListener("click", () => sortRows(body, heading));
}
