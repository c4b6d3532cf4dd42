"use strict";
document.documentElement.classList.add("scripted");

// A table that is too wide is first set tighter. If it still is, each row becomes a block of labelled cells.
function fitTables() {
  for (const table of document.querySelectorAll(".scroll > table")) {
    if (table.closest("details:not([open])")) continue;
    const box = table.parentNode;
    table.classList.remove("tight", "stacked");
    for (const remedy of ["tight", "stacked"]) {
      if (box.scrollWidth > box.clientWidth) table.classList.add(remedy);
    }
    if (!table.classList.contains("stacked")) continue;
    const headings = [...table.tHead.rows[0].cells].map((cell) => cell.textContent);
    for (const row of table.querySelectorAll(":scope > tbody > tr:not(.detail)")) {
      [...row.cells].forEach((cell, i) => (cell.dataset.heading = headings[i]));
    }
  }
}

// A figure is saved as a plain number. Any other text that a spreadsheet could run gets an apostrophe first.
function csvField(text) {
  if (text === "n/a") return "";
  if (/^-?[$\u20ac\u00a3]?\d+(,\d{3})*(\.\d+)?$/.test(text)) return text.replace(/[^\d.-]/g, "");
  const safe = /^([\s\x00-\x1f]*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])/.test(text) ? `'${text}` : text;
  return `"${safe.replaceAll('"', '""')}"`;
}

function saveTable(box) {
  const table = box.querySelector("table");
  const textsOf = (row) => [...row.cells].filter((cell) => !cell.matches(".bar")).map((cell) => cell.textContent);
  const rows = table.allRows ? table.allRows() : [...table.rows].map(textsOf);
  const csv = rows.map((row) => row.map(csvField).join(",") + "\r\n").join("");
  // The run is named by the folder of its report.html, and any other page by its own file.
  const [file, folder] = decodeURIComponent(location.pathname).split("/").reverse();
  const names = [
    file === "report.html" ? folder : file.replace(/\.html$/, ""),
    document.querySelector("h1 .badge") && "simulated",
    box.closest("main > *").querySelector("h2")?.firstChild.textContent,
    box.closest(".parts")?.dataset.name,
    box.querySelector(":scope > header > h4")?.textContent,
  ];
  const words = names.flatMap((name) => name?.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []);
  while (words.length > 1 && words.join("-").length > 150) words.pop();
  const link = document.createElement("a");
  link.download = `${words.join("-") || "table"}.csv`;
  link.href = URL.createObjectURL(new Blob(["\ufeff", csv], { type: "text/csv" })); // the mark tells Excel that it is UTF-8
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

function showAll(button) {
  const isWhole = button.closest(".table").classList.toggle("whole");
  button.setAttribute("aria-expanded", isWhole);
  button.textContent = isWhole ? "Show fewer" : "Show all";
  fitTables();
  if (!isWhole) button.scrollIntoView({ block: "nearest" });
}

function reveal(id) {
  const target = document.getElementById(id);
  for (let part = target; part; part = part.parentElement) {
    if (part.matches("details")) part.open = true;
  }
  target?.scrollIntoView();
}

addEventListener("click", ({ target }) => {
  if (target.matches(".save")) saveTable(target.closest(".table"));
  if (target.matches(".more button")) showAll(target);
  if (target.matches("a[href^='#']")) reveal(target.hash.slice(1));
});
for (const event of ["DOMContentLoaded", "hashchange"]) addEventListener(event, () => reveal(location.hash.slice(1)));
for (const event of ["DOMContentLoaded", "resize", "toggle"]) addEventListener(event, fitTables, true);
addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details:not([open])");
  closed.forEach((part) => (part.open = true));
  addEventListener("afterprint", () => closed.forEach((part) => (part.open = false)), { once: true });
});
