"use strict";
(async () => {
  const PAGE_ROWS = 30;
  const packed = Uint8Array.from(atob(document.getElementById("trade-data").textContent), (c) => c.charCodeAt(0));
  const [tradeData, legData, entryData, lines, flags] = await new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
  const rowOf = (table, i) => Object.fromEntries(Object.keys(table).map((key) => [key, table[key][i]]));
  const dayOf = (days) => (days === null ? "" : new Date(days * 864e5).toISOString().slice(0, 10));
  const dated = (row, keys) => Object.assign(row, ...keys.map((key) => ({ [key]: dayOf(row[key]) })));
  const ownRows = (table, trade, dates) => table.trade.flatMap((id, i) => (id === trade.trade ? [dated(rowOf(table, i), dates)] : []));
  const trades = tradeData.trade.map((_, i) => dated(rowOf(tradeData, i), ["entry_date", "end_date"]));
  const columns = {
    trade: "Trade", strategy: "Strategy", contract: "Contract", side: "Side", contracts: "Size", entry_date: "Entry",
    end_date: "End", status: "Status", promised: "Promised", dealable: "Dealable", realised: "Realised",
    realised_annualised: "Annualised", realised_bp: "Realised (bp)", doubts: "Flags",
  };
  // Among spreads, basis points stand in for the annualised figure.
  delete columns[trades.some((trade) => trade.name || trade.structure) ? "realised_annualised" : "realised_bp"];
  const amounts = new Set(["promised", "dealable", "realised", "realised_annualised", "realised_bp"]);
  for (const trade of trades) {
    trade.doubts = Object.keys(flags).filter((key) => trade[key]).map((key) => flags[key]).join(", ");
    trade.contract = [trade.name, trade.structure || trade.contract].filter(Boolean).join(": ");
    const words = ["strategy", "contract", "side", "status", "doubts"].map((key) => trade[key]);
    if (trade.unwound) words.push((trade.status = "unwound"));
    trade.text = words.join(" ").toLowerCase();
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

  function addTable(parent, caption, headings, rows, hasTotal = false) {
    if (!rows.length) return;
    const box = add(parent, "div", "", "table");
    const title = add(box, "header");
    add(title, "h4", caption);
    add(title, "button", "Save as CSV", "save");
    const table = add(add(box, "div", "", "scroll"), "table");
    const head = add(add(table, "thead"), "tr");
    headings.forEach((heading, i) => add(head, "th", heading, typeof rows[0][i] === "string" ? "text" : ""));
    const body = add(table, "tbody");
    for (const cells of rows) {
      const row = add(body, "tr", "", hasTotal && cells === rows.at(-1) ? "total" : "");
      cells.forEach((cell) => addCell(row, cell));
    }
  }

  // By the journal's account, what it means that cash comes in, and that it goes out.
  const PAYMENTS = {
    fees: ["futures fee", "futures fee"],
    deposits: ["deposit that was lent is repaid", "deposit that was borrowed is repaid"],
    deposit_interest: ["interest received on a deposit", "interest paid on a deposit"],
    rolls: ["cash that was lent overnight is repaid", "cash that was borrowed overnight is repaid"],
    roll_interest: ["overnight interest received", "overnight interest paid"],
    swaps: ["received on a swap", "paid on a swap"],
    bills: ["bill sold or repaid", "bill bought or repaid"],
    bill_borrowing: ["cost of borrowing a bill", "cost of borrowing a bill"],
  };
  const OPENINGS = {
    deposits: ["deposit borrowed", "deposit lent"],
    rolls: ["borrowed overnight", "lent overnight"],
    bills: ["bill sold", "bill bought"],
  };
  // On the day of an unwind these accounts also take what the leg was worth beyond its principal.
  const CLOSINGS = {
    deposit_interest: "deposit closed: any interest, and its gain or loss",
    roll_interest: "overnight roll closed: any interest, and its gain or loss",
  };

  // The journal's entries for the trade, and then what the journal nets among all trades.
  function cashFlows(trade, legs) {
    const unopened = new Set(legs), isOpen = trade.status === "open";
    const flows = ownRows(entryData, trade, ["date"]).map(({ date, account, amount }) => {
      const name = entryData.accounts[account];
      if (trade.unwound && date === trade.end_date && name in CLOSINGS) return [date, CLOSINGS[name], amount];
      const leg = [...unopened].find((each) => each.start === date && each.opening_cash === amount);
      const words = (name in OPENINGS && unopened.delete(leg) ? OPENINGS : PAYMENTS)[name] ?? [name, name];
      return [date, words[+(amount < 0)], amount];
    });
    for (const leg of legs.filter((each) => each.closing_cash)) {
      flows.push([leg.end < trade.end_date ? leg.end : trade.end_date, `${leg.contract} margin, paid daily`, leg.closing_cash]);
    }
    flows.sort((a, b) => a[0].localeCompare(b[0]));
    if (trade.margin_interest) flows.push(["", "interest on margin and fees", trade.margin_interest]);
    if (trade.rest) flows.push(["", isOpen ? "still open, at its marks, and interest so far" : "interest on the cash legs' net flows, and rounding", trade.rest]);
    flows.push(["", isOpen ? "Total so far" : "Total realised", isOpen ? trade.unrealised : trade.realised]);
    return flows.map(([date, what, amount]) => [date, what, fixed(amount)]);
  }

  function toggle(row, trade) {
    const button = row.querySelector("button"), opening = button.getAttribute("aria-expanded") !== "true";
    button.setAttribute("aria-expanded", opening);
    if (!opening) return row.nextSibling.remove();
    const detail = add(row.parentNode, "tr", "", "detail");
    row.after(detail);
    const box = add(Object.assign(add(detail, "td"), { colSpan: row.cells.length }), "div", "", "parts");
    box.dataset.name = `trade ${trade.trade}`;
    if (trade.why_suspect) add(box, "p", `Suspect quotes on its days. ${trade.why_suspect}`, "warning");
    const legs = ownRows(legData, trade, ["start", "end"]);
    const sides = (leg) => (leg.kind === "swap" ? ["receives fixed", "pays fixed"] : /future|bill/.test(leg.kind) ? ["long", "short"] : ["lent", "borrowed"]);
    addTable(box, "Legs", ["Leg", "Side", "Quantity", "Start", "End", "Rate or spread (%)", "Price"],
      legs.map((leg) => [`${leg.kind.replaceAll("_", " ")} ${leg.contract}`, sides(leg)[+(leg.quantity < 0)],
        fixed(leg.quantity, leg.contract ? 0 : 2), leg.start, leg.end, fixed(leg.rate, 4), fixed(leg.price, 4)]));
    addTable(box, "Cash flows", ["Date", "What", "Amount"], cashFlows(trade, legs), true);
    addTable(box, "Attribution", ["Line", "Amount"],
      Object.keys(lines).filter((key) => trade[key]).map((key) => [lines[key], fixed(trade[key])]));
    fitTables();
  }

  const MONTHS = "january february march april may june july august september october november december".split(" ");
  const monthOf = (word) => MONTHS.findIndex((name) => word.length > 2 && name.startsWith(word)) + 1;

  // A month, a year or a date is that of the entry. A number is a trade's own, or an amount as it is shown.
  function testsOf(text) {
    const words = text.toLowerCase().split(/\s+/).filter(Boolean).map((word) => word.replace(/,$/, ""));
    const hasMonth = words.some(monthOf);
    return words.map((word) => {
      const digits = word.replace(/[,$\u20ac\u00a3]/g, "");
      if (monthOf(word)) return (trade) => +trade.entry_date.slice(5, 7) === monthOf(word) || trade.text.split(/\W+/).includes(word);
      if (hasMonth && /^\d\d?$/.test(word)) return (trade) => +trade.entry_date.slice(8) === +word;
      const day = word.replace(/-([1-9])(?!\d)/g, "-0$1");
      if (/^\d{4}-/.test(word) || (hasMonth && /^\d{4}$/.test(word))) return (trade) => trade.entry_date.startsWith(day);
      if (!/^-?\d+\.?\d*$/.test(digits)) return (trade) => trade.text.includes(word);
      const places = digits.split(".")[1]?.length ?? 0;
      const isShown = (value) => value !== null && (digits[0] !== "-" || value < 0) &&
        [Math.round, Math.floor].some((round) => round(Math.abs(value) * 10 ** places + 1e-6) === Math.round(Math.abs(digits) * 10 ** places));
      return (trade) => String(trade.trade) === word.replaceAll(",", "") || trade.entry_date.startsWith(`${word}-`) ||
        [...amounts].some((key) => key in columns && isShown(trade[key]));
    });
  }

  const table = document.getElementById("trades");
  const [filter, previous, next, count] = ["filter", "previous", "next", "count"].map((id) => document.getElementById(id));
  let first = 0;

  const cellsOf = (trade) =>
    Object.keys(columns).map((key) => (typeof trade[key] === "string" ? trade[key] : fixed(trade[key], amounts.has(key) ? 2 : 0)));
  function matching() {
    const tests = testsOf(filter.value);
    return trades.filter((trade) => tests.every((holds) => holds(trade)));
  }
  // The file has every trade that matches, and not only the page of them that is shown.
  table.allRows = () => [Object.values(columns), ...matching().map((trade) => cellsOf(trade).map((cell) => cell.figure ?? cell))];

  function draw() {
    const found = matching();
    const shown = found.slice(first, first + PAGE_ROWS);
    table.tBodies[0].replaceChildren();
    for (const trade of shown) {
      const row = add(table.tBodies[0], "tr", "", "trade");
      const [number, ...cells] = cellsOf(trade);
      add(add(row, "td"), "button", number.figure).setAttribute("aria-expanded", false);
      cells.forEach((cell) => addCell(row, cell));
      row.onclick = () => toggle(row, trade);
    }
    const filtered = filter.value.trim() ? ` that match \u201c${filter.value.trim()}\u201d` : "";
    const [from, to, all] = [first + 1, first + shown.length, found.length].map((each) => fixed(each, 0).figure);
    count.textContent = found.length ? `${from} to ${to} of ${all}${filtered}` : `There are no trades${filtered}`;
    const focused = document.activeElement;
    previous.disabled = first === 0;
    next.disabled = first + PAGE_ROWS >= found.length;
    if (focused.disabled) (previous.disabled ? next : previous).focus();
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
