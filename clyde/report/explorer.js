// Draws the scenario chosen by the controls. A fan is five series of quantiles, lowest first.
(() => {
  const root = document.currentScript.closest(".explorer");
  const views = JSON.parse(root.querySelector('script[type="application/json"]').textContent);
  const [effort, shift] = root.querySelectorAll("input");
  const choice = root.querySelector("select");
  let data = views[0];
  const chart = root.querySelector("svg");
  const cells = root.querySelectorAll("tbody td");

  // One scale for all scenarios, so that moving a slider moves the fan and not the axis.
  const highest = (view) => Math.max(view.bMsy ?? 0, ...view.past[4], ...view.fans.flat().flatMap((f) => f[3]));
  const top = 2 * Math.max(...views.map(highest));
  const bottom = Math.min(...views.flatMap((view) => view.past[2])) / 10;
  const [first, last] = [data.pastYears[0], data.years.at(-1)];

  function drawChart(fan) {
    const { width, height } = chart.getBoundingClientRect();
    const [left, right, upper, lower] = [58, width - 16, 10, height - 26];
    const x = (year) => left + ((right - left) * (year - first)) / (last - first);
    const y = (ssb) =>
      lower - ((lower - upper) * Math.log(Math.min(Math.max(ssb, bottom), top) / bottom)) / Math.log(top / bottom);
    const across = (ssb, kind) =>
      `<line class="${kind}" x1="${left}" x2="${right}" y1="${y(ssb)}" y2="${y(ssb)}"/>`;
    const label = (words, atX, atY, anchor) =>
      `<text x="${atX}" y="${atY}" text-anchor="${anchor}">${words}</text>`;
    const shape = (kind, years, series) => {
      const points = series.map((values) => values.map((ssb, i) => `${x(years[i])},${y(ssb)}`));
      const band = (low, high) =>
        `<polygon points="${[...points[low], ...[...points[high]].reverse()].join(" ")}"/>`;
      return `<g class="${kind}">${band(0, 4)}${band(1, 3)}<polyline points="${points[2].join(" ")}"/></g>`;
    };

    const parts = [`<g transform="rotate(-90)">${label("SSB (t)", -height / 2, 12, "middle")}</g>`];
    for (let power = Math.ceil(Math.log10(bottom)); 10 ** power < top; power++) {
      const ssb = 10 ** power;
      parts.push(across(ssb, "rule"), label(ssb.toLocaleString("en-GB"), left - 6, y(ssb) + 4, "end"));
    }
    const step = width < 480 ? 20 : 10;
    for (let year = Math.ceil(first / step) * step; year <= last; year += step) {
      parts.push(label(year, x(year), height - 8, "middle"));
    }
    parts.push(shape("past", data.pastYears, data.past), shape("future", data.years, fan));
    if (data.bMsy !== null) {
      const name = 'B<tspan dy="3" font-size="9">MSY</tspan>';
      for (const [ssb, words] of [[data.bMsy, name], [data.bMsy * data.limit, data.limitName]]) {
        parts.push(across(ssb, "level"), label(words, x(data.years[0]) - 6, y(ssb) - 5, "end"));
      }
    }
    chart.innerHTML = parts.join("");
  }

  function describe(slider, words) {
    slider.previousElementSibling.textContent = words;
    slider.setAttribute("aria-valuetext", words);
  }

  function update() {
    data = views[choice?.selectedIndex ?? 0];
    root.querySelector(".caveats").textContent = data.caveats;
    const years = data.shifts[shift.value];
    const move = `${Math.abs(years)} year${Math.abs(years) === 1 ? "" : "s"}`;
    describe(effort, `${Math.round(100 * data.multipliers[effort.value])}% of ${data.lastFished}`);
    describe(shift, years === 0 ? "unchanged" : `${move} ${years > 0 ? "older" : "younger"}`);
    const values = data.cells[shift.value][effort.value];
    cells.forEach((cell, i) => (cell.textContent = values[i]));
    chart.setAttribute(
      "aria-label",
      `Fan chart of spawning stock biomass from ${first} to ${last}. The median ends at ${values[1]}.`,
    );
    drawChart(data.fans[shift.value][effort.value]);
  }

  for (const [slider, values, current] of [[effort, data.multipliers, 1], [shift, data.shifts, 0]]) {
    slider.max = values.length - 1;
    slider.value = Math.max(values.indexOf(current), 0);
  }
  // A reader who follows a link and comes back finds the controls as they were left.
  const controls = [choice, effort, shift].filter(Boolean);
  const key = `explorer ${location.pathname} ${[...document.querySelectorAll(".explorer")].indexOf(root)}`;
  try {
    if (performance.getEntriesByType("navigation")[0]?.type === "back_forward") {
      JSON.parse(sessionStorage.getItem(key))?.forEach((value, i) => (controls[i].value = value));
    }
    const keep = () => sessionStorage.setItem(key, JSON.stringify(controls.map((x) => x.value)));
    keep();
    root.addEventListener("input", keep); // what is stored only as the page closes can be lost
  } catch {
    // Storage is switched off, so the controls start afresh.
  }
  if (choice?.selectedIndex < 0) choice.selectedIndex = 0;
  root.addEventListener("input", update);
  // The book's theme turns the page on the arrow keys, which here belong to the controls.
  root.addEventListener("keydown", (event) => {
    if (event.key.startsWith("Arrow")) event.stopPropagation();
  });
  update();
  new ResizeObserver(update).observe(chart);
})();
