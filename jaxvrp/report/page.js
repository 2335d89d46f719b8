const view = { plan: data.knee, day: 0, driver: null, mark: null };

function figures(plan, routes) {
  const point = data.points[plan], cheapest = data.points[0];
  function figure(name, value, base, unit) {
    const change = plan && base ? (100 * (value - base)) / base : 0;
    const note = change ? ` ${change > 0 ? "+" : "−"}${numeral(Math.abs(change))}%` : "";
    return html("div", {}, html("dt", {}, capital(name)), html("dd", {}, amount(value, unit), html("small", {}, note)));
  }
  return [
    figure(`total ${data.words.cost}`, point[0], cheapest[0], data.units.cost),
    figure(data.words.balance, balanceOf(point), balanceOf(cheapest), data.units.balance),
    ...(data.third ? [figure(data.third.words, point[2], data.replan ? 0 : cheapest[2], data.third.unit)] : []),
    week ? figure("drivers a customer", point[1]) : figure("routes", routes.length),
    ...(data.optional ? [figure("unserved", unservedOf(plan).length)] : []),
  ];
}

// What a plan buys, against the cheapest one.
function tradeOff(plan) {
  const point = data.points[plan], cheapest = data.points[0], [from, to] = [cheapest, point].map(balanceOf);
  const extra = cheapest[0] ? `${amount((point[0] - cheapest[0]) / cheapest[0], "%")} more` : "more";
  const effect = from === to ? "stays at" : `${to < from ? "falls" : "rises"} from ${amount(from, data.units.balance)} to`;
  const third = data.replan ? ` It gives ${counted(point[2], "stop")} to another driver.` : week ? ` No customer has more than ${counted(point[1], "driver")}.` : "";
  return `for ${extra} ${data.words.cost} than the cheapest plan, the ${data.words.balance} ${effect} ${amount(to, data.units.balance)}.${third}`;
}

function showSteps() {
  const button = (plan) => html("button", { onclick: () => change({ plan: plan - 1 }), ariaLabel: `Show plan ${plan}` }, plan);
  const percent = (value) => `${value > 99 && value < 100 ? Math.floor(value * 10) / 10 : Number(value.toPrecision(value < 100 ? 2 : 3))}%`;
  const further = data.third ? [[capital(data.third.words), (point) => amount(point[2], data.third.unit)]] : week ? [["Drivers a customer", (point) => point[1]]] : [];
  fill("#steps", [
    ["Plan", `Extra ${data.words.cost}`, capital(data.words.balance), "Better by", ...further.map(([title]) => title)],
    ...data.steps.map(({ plan, extra, gain }) => [
      button(plan), plan > 1 ? percent(extra) : "cheapest", amount(balanceOf(data.points[plan - 1]), data.units.balance), plan > 1 ? percent(gain) : "",
      ...further.map(([, cell]) => cell(data.points[plan - 1])),
    ]),
  ]);
  find("#meaning").textContent = `${capital(data.words.balance)}: ${data.words.meaning}.`;
}

function show() {
  const panels = [["#chosen", view.plan], ["#cheapest", 0]].map(([id, plan]) => [find(id), plan, routesOf(plan).filter((r) => r.day === view.day)]);
  const totals = week && data.week.totals, barsOf = (plan, routes) => (totals ? driverWeeks(plan) : data.fleet.carried && !week ? driversOf(routes) : routes);
  const most = Math.max(1e-9, ...panels.flatMap(([, plan, routes]) => barsOf(plan, routes).map(inAll)));
  for (const [panel, plan, routes] of panels) {
    const title = `Plan ${plan + 1} of ${data.points.length}${plan === data.knee ? ", the knee" : ""}`;
    panel.querySelector("h2").textContent = panel.id === "chosen" ? title : "The cheapest plan";
    panel.querySelector("dl").replaceChildren(...figures(plan, routes));
    panel.querySelector("h3").textContent = `Each driver's ${data.words.work}${totals ? " over a full week" : ""}${data.fleet.carried ? ", with earlier days in grey" : ""}`;
    const map = panel.querySelector(".map"), picture = [plan, view.day, view.driver, map.clientWidth].join();
    if (map.dataset.picture !== picture) (data.globe ? drawGlobe : drawMap)(map, routes, unservedOf(plan));
    map.dataset.picture = picture;
    const straight = straightLegs(routes);
    panel.querySelector(".straight").textContent = straight ? `${amount(straight)} legs are drawn as straight lines. Their distances are by road.` : "";
    drawBars(panel.querySelector(".bars"), barsOf(plan, routes), most);
  }
  view.mark(view.plan);
  find("#slider").value = view.plan;
  find("#slider").ariaValueText = find("#chosen h2").textContent;
  data.steps.forEach((step, k) => find("#steps").children[k + 1].classList.toggle("current", step.plan - 1 === view.plan));
  [...find("#days").children].forEach((button, day) => button.setAttribute("aria-pressed", day === view.day));
  if (week) fill("#drivers", driverTable(view.plan));
  find("#waiting").textContent = data.waiting[view.plan] ?? "";
  showDrivers();
  showUnserved();
  showStops();
}

function showUnserved() {
  const rows = unservedTable(view.plan), box = find("#left-out");
  box.hidden = rows.length === 1;
  find("#left-out summary").textContent = `The chosen plan leaves out ${amount(rows.length - 1)} of ${amount(taskCount)} stops`;
  fill("#unserved", box.open ? rows : []);
}

// On a phone, each row of a table that is too wide becomes a block of labelled cells.
function fill(selector, rows) {
  const table = find(selector);
  table.classList.remove("too-wide");
  table.replaceChildren(...tableRows(rows));
  if (table.offsetWidth <= table.parentElement.clientWidth + 1) return;
  table.classList.add("too-wide");
  for (const cell of table.querySelectorAll("td")) cell.dataset.title = rows[0][cell.cellIndex];
}

function showLevels() {
  const choice = ({ plan, cost, balance }) => html("span", {},
    html("button", { onclick: () => change({ plan }), ariaLabel: `Show plan ${plan + 1}` }, plan + 1),
    ` ${amount(cost, data.units.cost)}; ${amount(balance, data.units.balance)}`);
  find("#levels-note").textContent = `Each plan with its total ${data.words.cost}, and its ${data.words.balance}.`;
  fill("#levels", [["At most", "Plans", "Cheapest", data.week.totals ? "Fairest" : "Steadiest"],
    ...driverLevels().map((level) => [`${level.drivers} driver${level.drivers > 1 ? "s" : ""}`, level.count, ...level.ends.map(choice)])]);
}

// A browser is slow to lay out a long table, so the rest of one waits until it is asked for.
function showStops(most = 1000) {
  const rows = find("#details").open ? (week ? customerTable : stopTable)(view.plan) : [];
  fill("#stops", rows.slice(0, most + 1));
  Object.assign(find("#more"), { hidden: rows.length <= most + 1, textContent: `Show all ${amount(rows.length - 1)} rows` });
}

function change(what) {
  Object.assign(view, what);
  show();
}

function download() {
  const href = URL.createObjectURL(new Blob([routeSheet(view.plan)], { type: "text/csv" }));
  html("a", { href, download: `plan-${view.plan + 1}.csv` }).click();
}

find("#lead").textContent = data.points.length === 1 ? "One plan is both the cheapest and the fairest found."
  : `${data.knee ? capital(tradeOff(data.knee)) : ""} Choose among ${data.points.length} plans below.`;
showSteps();
const faults = (data.start?.faults ?? []).map((fault) => `Your plan: ${fault}`);
find("#findings").append(...[...data.findings, ...faults].map((finding) => html("li", {}, finding)));
find("#warnings").append(...data.warnings.map((warning) => html("li", {}, `Warning: ${warning}`)));
const drawn = data.drawn ? ["The input has no coordinates, so the map is laid out from its distances"] : [];
find("#notes").append(...[...drawn, ...data.notes].map((note) => html("p", {}, note)));
if (week) {
  find("#days").append(...data.week.names.map((name, day) => html("button", { onclick: () => change({ day }) }, name)));
  for (const part of document.querySelectorAll(".week")) part.hidden = false;
  find("#drivers-title").textContent = `Each driver's week in the chosen plan, by ${data.words.work}`;
  find("#details summary").textContent = "Each customer's arrivals and drivers in the chosen plan, worst first";
  showLevels();
}
Object.assign(find("#slider"), { max: data.points.length - 1, oninput: (event) => change({ plan: Number(event.target.value) }) });
Object.assign(find("#details"), { ontoggle: () => showStops(), open: week || (Boolean(data.routes.arrivals) && taskCount < 500) });
Object.assign(find("#left-out"), { ontoggle: showUnserved, open: unservedOf(view.plan).length < 30 });
if (data.globe) {
  for (const canvas of document.querySelectorAll(".map")) canvas.replaceWith(html("div", { className: "map", role: "application", ariaLabel: `${canvas.ariaLabel}. Arrow keys pan, plus and minus zoom` }));
  Object.assign(find("#ground"), { hidden: false, onclick: toggleGround });
}
document.addEventListener("keydown", (event) => event.key === "Escape" && change({ driver: null }));
find("#more").onclick = () => showStops(Infinity);
find("#download").onclick = download;
find("#print").onclick = printHandouts;
window.onresize = () => change({ mark: drawFront((plan) => change({ plan })) });
window.onresize();
