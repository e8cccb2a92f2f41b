
"use strict";
// The page is whole without this. It only hides the rows whose names do not match.
const find = document.getElementById("find");
const letters = JSON.parse(find.dataset.letters);
const folded = (text) =>
  text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "").replace(/\P{ASCII}/gu, (letter) => letters[letter] ?? letter);
let rows;
find.hidden = false;
find.addEventListener("input", (event) => {
  rows ??= [...document.querySelectorAll(".row")].map((row) => {
    const name = folded(row.querySelector("b").textContent);
    const heading = row.closest(".slot")?.firstElementChild;
    return { row, name, text: heading?.matches("h3") ? `${name} ${folded(heading.textContent)}` : name };
  });
  const query = folded(event.target.value).trim();
  const words = query.split(/\s+/);
  for (const { row, text } of rows) row.hidden = !words.every((word) => text.includes(word));
  const found = rows.filter(({ row }) => !row.hidden);
  for (const group of document.querySelectorAll("main > section, .slot")) {
    group.hidden = query !== "" && !group.querySelector(".row:not([hidden])");
  }
  for (const list of document.querySelectorAll(".list > .long")) list.open = query !== "" && found.length <= 2000;
  for (const why of document.querySelectorAll(".why[open]")) why.open = false;
  const bins = found.filter(({ row }) => row.closest("#bins"));
  const meant = bins.length === 1 ? bins[0] : bins.find(({ name }) => name === query);
  meant?.row.querySelector(".why")?.setAttribute("open", "");
  document.querySelector("nav").hidden = query !== "";
  find.querySelector("output").textContent = query && (found.length ? `${found.length.toLocaleString("en")} found` : "Not on this page");
});
