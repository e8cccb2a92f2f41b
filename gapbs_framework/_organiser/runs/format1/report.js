"use strict";
// Only one page of rows is ever in the document, and labels enter it as text, never as markup.
const PAGE = 25;
const PRINTED = 1000;
const element = (id) => document.getElementById(id);
const rows = JSON.parse(element("rows").textContent);
const texts = rows.map(([item, bin]) => `${item}\n${bin ?? "unassigned"}`.toLowerCase());
let found = rows;
let start = 0;

function show(from = start, count = PAGE) {
  const page = found.slice(from, from + count);
  const body = document.createElement("tbody");
  for (const row of page) {
    const line = body.insertRow();
    row.forEach((text, column) => {
      const cell = line.insertCell();
      cell.textContent = text ?? "unassigned";
      cell.className = column > 1 ? "number" : text === null ? "soft" : "";
    });
  }
  element("assignment").tBodies[0].replaceWith(body);
  const [first, last, total] = [from + 1, from + page.length, found.length].map((n) => n.toLocaleString("en"));
  element("count").textContent = page.length ? `Rows ${first} to ${last} of ${total}` : "No rows";
  element("previous").disabled = from === 0;
  element("next").disabled = from + count >= found.length;
}

element("search").addEventListener("input", (event) => {
  const words = event.target.value.toLowerCase().split(/\s+/).filter(Boolean);
  found = rows.filter((_, k) => words.every((word) => texts[k].includes(word)));
  show((start = 0));
});
element("previous").addEventListener("click", () => show((start -= PAGE)));
element("next").addEventListener("click", () => show((start += PAGE)));
addEventListener("beforeprint", () => show(0, PRINTED));
addEventListener("afterprint", () => show());
show();
