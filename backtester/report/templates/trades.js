"use strict";
(async () => {
  const PAGE_ROWS = 30;
  const packed = Uint8Array.from(atob(document.getElementById("trade-data").textContent), (c) => c.charCodeAt(0));
  const [tradeData, legData, lines, flags] = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  const rowsOf = (table) => table.trade.map((_, i) => Object.fromEntries(Object.keys(table).map((k) => [k, table[k][i]])));
  const dayOf = (days) => (days === null ? "" : new Date(days * 864e5).toISOString().slice(0, 10));
  for (const [table, keys] of [[tradeData, ["entry_date", "end_date"]], [legData, ["start", "end"]]]) {
    for (const key of keys) table[key] = table[key].map(dayOf);
  }
  const trades = rowsOf(tradeData);
  const legs = rowsOf(legData);
  const columns = {
    trade: "Trade", strategy: "Strategy", contract: "Contract", side: "Side", contracts: "Size", entry_date: "Entry",
    end_date: "End", status: "Status", promised: "Promised", realised: "Realised",
    realised_annualised: "Annualised", realised_bp: "Realised (bp)", doubts: "Flags",
  };
  // Among spreads, basis points stand in for the annualised figure.
  delete columns[trades.some((trade) => trade.name || trade.structure) ? "realised_annualised" : "realised_bp"];
  const amounts = new Set(["promised", "realised", "realised_annualised", "realised_bp"]);
  for (const trade of trades) {
    trade.doubts = Object.keys(flags).filter((key) => trade[key]).map((key) => flags[key]).join(", ");
    trade.contract = [trade.name, trade.structure || trade.contract].filter(Boolean).join(": ");
    if (trade.unwound) trade.status = "unwound";
    trade.text = Object.keys(columns).filter((key) => !amounts.has(key)).map((key) => trade[key]).join(" ").toLowerCase();
  }

  for (const key in columns) {
    if (trades.every((trade) => trade[key] === null || trade[key] === "")) delete columns[key];
  }

  // Cells are only ever set through textContent, so no name or cell can become markup.
  const add = (parent, tag, text = "", className = "") =>
    Object.assign(parent.appendChild(document.createElement(tag)), { textContent: text, className });
  const fixed = (value, digits = 2) => ({
    figure: value === null ? "" : value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }),
  });
  const addCell = (row, cell) =>
    typeof cell === "string" ? add(row, "td", cell, cell.length > 24 ? "text" : "word") : add(row, "td", cell.figure);

  function addTable(parent, caption, headings, rows) {
    if (!rows.length) return;
    const box = add(parent, "div", "", "table");
    const title = add(box, "header");
    add(title, "h4", caption);
    add(title, "button", "Save as CSV", "save");
    const table = add(add(box, "div", "", "scroll tall"), "table");
    const head = add(add(table, "thead"), "tr");
    headings.forEach((heading, i) => add(head, "th", heading, typeof rows[0][i] === "string" ? "text" : ""));
    const body = add(table, "tbody");
    for (const cells of rows) {
      const row = add(body, "tr");
      cells.forEach((cell) => addCell(row, cell));
    }
  }

  function cashFlows(trade, own) {
    const flows = [];
    const flow = (date, what, amount) => amount && flows.push([date, what, fixed(amount)]);
    flow(trade.entry_date, "futures fee", trade.futures_fees);
    for (const leg of own) {
      const name = leg.kind.replace("_", " ");
      const ended = leg.end < trade.end_date ? leg.end : trade.end_date;
      flow(leg.start, `${name} starts`, leg.opening_cash);
      flow(ended, leg.kind === "future" ? `${leg.contract} margin, paid daily` : `${name} ends`, leg.closing_cash);
    }
    flow(trade.end_date, "interest on margin and fee", trade.margin_interest);
    flow(trade.end_date, "interest on the cash legs' net flows", trade.interest_on_legs);
    return flows.sort((a, b) => a[0].localeCompare(b[0]));
  }

  function toggle(row, trade) {
    const opening = row.getAttribute("aria-expanded") !== "true";
    row.setAttribute("aria-expanded", opening);
    if (!opening) return row.nextSibling.remove();
    const detail = add(row.parentNode, "tr", "", "detail");
    row.after(detail);
    const box = add(Object.assign(add(detail, "td"), { colSpan: row.cells.length }), "div", "", "parts");
    const own = legs.filter((leg) => leg.trade === trade.trade);
    addTable(box, "Legs (positive is long, or lent)", ["Leg", "Quantity", "Start", "End", "Rate or spread (%)", "Price"],
      own.map((leg) => [`${leg.kind.replace("_", " ")} ${leg.contract}`, fixed(leg.quantity, leg.contract ? 0 : 2),
        leg.start, leg.end, fixed(leg.rate, 4), fixed(leg.price, 4)]));
    addTable(box, "Cash flows", ["Date", "What", "Amount"], cashFlows(trade, own));
    addTable(box, "Attribution", ["Line", "Amount"],
      Object.keys(lines).filter((key) => trade[key]).map((key) => [lines[key], fixed(trade[key])]));
    fitTables();
  }

  const table = document.getElementById("trades");
  const [filter, previous, next, count] = ["filter", "previous", "next", "count"].map((id) => document.getElementById(id));
  let first = 0;

  const cellsOf = (trade) =>
    Object.keys(columns).map((key) => (typeof trade[key] === "string" ? trade[key] : fixed(trade[key], amounts.has(key) ? 2 : 0)));
  function matching() {
    const wanted = filter.value.toLowerCase().split(/\s+/);
    return trades.filter((trade) => wanted.every((word) => trade.text.includes(word)));
  }
  // The file has every trade that matches, and not only the page of them that is shown.
  table.allRows = () => [Object.values(columns), ...matching().map((trade) => cellsOf(trade).map((cell) => cell.figure ?? cell))];

  function draw() {
    const found = matching();
    const shown = found.slice(first, first + PAGE_ROWS);
    table.tBodies[0].replaceChildren();
    for (const trade of shown) {
      const row = Object.assign(add(table.tBodies[0], "tr", "", "trade"), { tabIndex: 0 });
      cellsOf(trade).forEach((cell) => addCell(row, cell));
      row.onclick = () => toggle(row, trade);
      row.onkeydown = (event) => event.key === "Enter" && toggle(row, trade);
    }
    count.textContent = found.length ? `${first + 1} to ${first + shown.length} of ${found.length}` : "No trade matches";
    previous.disabled = first === 0;
    next.disabled = first + PAGE_ROWS >= found.length;
    fitTables();
  }

  function sortBy(heading, key) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    trades.sort((a, b) => (a[key] === null) - (b[key] === null) || sign * ((a[key] > b[key]) - (a[key] < b[key])));
    first = 0;
    draw();
  }

  for (const [key, title] of Object.entries(columns)) {
    const heading = add(table.tHead.rows[0], "th", "", typeof trades[0][key] === "string" ? "text" : "");
    add(heading, "button", title);
    heading.onclick = () => sortBy(heading, key);
  }
  filter.oninput = () => { first = 0; draw(); };
  previous.onclick = () => { first -= PAGE_ROWS; draw(); };
  next.onclick = () => { first += PAGE_ROWS; draw(); };
  draw();
})();
