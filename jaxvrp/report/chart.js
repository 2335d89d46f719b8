function scale(values, from, to) {
  const least = Math.min(...values), most = Math.max(...values);
  const margin = (most - least) * 0.05 || Math.abs(most) * 0.05 || 1;
  const low = least - margin, span = most - least + 2 * margin;
  const power = 10 ** Math.floor(Math.log10(span / 5));
  const step = power * [1, 2, 5, 10, 20].find((k) => span / (k * power) <= Math.max(Math.abs(to - from) / 55, 4));
  const place = (value) => from + ((value - low) / span) * (to - from);
  place.ticks = [];
  for (let k = Math.ceil(low / step); k * step <= low + span; k++) place.ticks.push(k * step + 0);
  return place;
}

const MOST_GROUPS = 6;

// The plans by their third objective: a front for each value, or else a shade for each range of values.
function planGroups() {
  if (!week && !data.third) return [{ points: data.points, ink: colour(0), joined: true }];
  const level = (point) => point[week ? 1 : 2], levels = [...new Set(data.points.map(level))].sort((a, b) => a - b);
  const within = (low, high) => data.points.filter((point) => low <= level(point) && level(point) <= high);
  if (week) return levels.map((n) => ({ points: within(n, n), ink: colour(n - 1), joined: true, label: `${n} driver${n > 1 ? "s" : ""} a customer` }));
  const count = Math.min(levels.length, MOST_GROUPS);
  return Array.from({ length: count }, (_, k) => {
    const low = levels[Math.floor((k * levels.length) / count)], high = levels[Math.floor(((k + 1) * levels.length) / count) - 1];
    const worse = (data.third.maximised ? count - 1 - k : k) / Math.max(count - 1, 1);
    const label = `${low < high ? `${amount(low, data.third.unit)} to ` : ""}${amount(high, data.third.unit)}`;
    return { points: within(low, high), ink: `hsl(${220 - 210 * worse} 70% 38%)`, joined: low === high, label };
  });
}

// Draws the front, and returns a function that moves the marker to a plan.
function drawFront(choose) {
  const chart = find("#front"), { width, height } = chart.getBoundingClientRect();
  const shown = data.start ? [...data.points, data.start.point] : data.points;
  const inHours = data.units.balance === "min" && Math.max(...shown.map(balanceOf)) > 180;
  const [factor, axisUnit] = inHours ? [1 / 60, "hours"] : [data.units.balance === "%" ? 100 : 1, data.units.balance];
  const level = (point) => factor * balanceOf(point);
  const x = scale(shown.map((p) => p[0]), 56, width - 24), y = scale(shown.map(level), height - 42, 24);
  const at = (point) => [x(point[0]), y(level(point))];
  const tick = (value) => value.toLocaleString("en", { maximumSignificantDigits: 7 });
  const unit = data.units.cost && ` (${data.units.cost})`;
  chart.replaceChildren(
    ...y.ticks.flatMap((v) => [
      svg("path", { d: `M56 ${y(v)}H${width}`, stroke: "#e8ecf0" }),
      svg("text", { x: 50, y: y(v) + 4, "text-anchor": "end" }, tick(v)),
    ]),
    ...x.ticks.map((v) => svg("text", { x: x(v), y: height - 26, "text-anchor": "middle" }, tick(v))),
    svg("text", { x: (width + 56) / 2, y: height - 6, "text-anchor": "middle" }, `Total ${data.words.cost}${unit}`),
    svg("text", { x: 0, y: 12 }, capital(data.words.balance) + (axisUnit && ` (${axisUnit})`)),
  );
  const groups = planGroups();
  groups.forEach(({ points, ink, joined }) => {
    const spots = points.map(at), line = { stroke: ink, fill: "none", "stroke-linecap": "round" };
    if (joined) chart.append(svg("path", { ...line, opacity: 0.4, d: `M${spots[0]}` + spots.map(([a, b]) => `H${a}V${b}`).join("") }));
    chart.append(svg("path", { ...line, "stroke-width": data.points.length > 300 ? 3 : 6, d: spots.map((s) => `M${s}h0`).join("") }));
  });
  const legend = groups.filter(({ label }) => label).map(({ ink, label }) => html("span", { style: `color:${ink}` }, `● ${label}`));
  find("#legend").replaceChildren(...(data.third ? [html("span", {}, `${capital(data.third.words)}:`)] : []), ...legend);

  function tag(point, text, fill) {
    const [a, b] = at(point), left = a > width - 90;
    chart.append(
      svg("path", { d: `M${a} ${b - 7}l7 7l-7 7l-7 -7z`, fill }),
      svg("text", { class: "tag", x: a + (left ? -12 : 12), y: b - 8, "text-anchor": left ? "end" : "start" }, text),
    );
  }
  tag(data.points[data.knee], "Knee", "#e07b00");
  if (data.start) tag(data.start.point, "Your plan", "#1c2733");
  const marker = chart.appendChild(svg("circle", { r: 10, fill: "none", stroke: "#1c2733", "stroke-width": 2 }));
  chart.onclick = (event) => {
    const box = chart.getBoundingClientRect();
    const gaps = data.points.map(at).map(([a, b]) => Math.hypot(event.clientX - box.left - a, event.clientY - box.top - b));
    choose(gaps.indexOf(Math.min(...gaps)));
  };
  return (plan) => marker.setAttribute("transform", `translate(${at(data.points[plan])})`);
}
