// Each driver's day: its timeline, and the page that shows them why the plan is fair.
const ACTIVITIES = ["driving", "service", "waiting", "break"];
// These are parts of the service, drawn in colours of their own.
const MARKED = [data.reloads.length && "reload", data.routes.late && "late"].filter(Boolean);
const MOST_DRIVERS = 60;

// The picked driver's route, or else as many as a page can show.
function shownRoutes() {
  const routes = routesOf(view.plan).filter((route) => route.day === view.day), picked = routes.filter((route) => !isDimmed(route));
  return { routes, shown: (picked.length ? picked : routes).slice(0, MOST_DRIVERS) };
}

// Driving spans the whole day, and the other activities are drawn over it.
function activitiesOf(route) {
  const stops = route.arrivals.flatMap((arrival, k) => {
    const start = arrival + (route.waits?.[k] ?? 0);
    const kind = reloads.has(route.ports[k] % taskCount) ? "reload" : route.late?.[k] ? "late" : "service";
    return [["waiting", arrival, start], [kind, start, route.leaves?.[k] ?? start]];
  });
  const breaks = (route.breaks ?? []).flatMap(([, start, length, wait]) => [["waiting", start - wait, start], ["break", start, start + length]]);
  return [["driving", ...route.span], ...stops, ...breaks].filter(([, from, to]) => to > from);
}

function timelines(routes) {
  const first = Math.min(...routes.map((route) => route.span[0])), length = Math.max(...routes.map((route) => route.span[1])) - first || 1;
  const share = (time) => `${(100 * time) / length}%`;
  const step = data.clock ? 60 * Math.ceil(length / 360) : 10 ** Math.ceil(Math.log10(length / 6));
  const ticks = Array.from({ length: 7 }, (_, k) => step * (Math.ceil(first / step) + k)).filter((time) => time <= first + length);
  const line = (route) => html("div", { className: "day", role: "img", ariaLabel: `${route.name}: ${route.span.map(clockTime).join(" to ")}` },
    ...activitiesOf(route).map(([kind, from, to]) => html("span", { className: kind, title: `${capital(kind)}, ${clockTime(from)} to ${clockTime(to)}`, style: `left:${share(from - first)};width:${share(to - from)}` })));
  const span = (time) => amount(time, data.units.time);
  const table = (columns) => html("table", {}, ...tableRows([["Driver", ...columns.map(([title]) => title)], ...routes.map((route) => [route.name, ...columns.map(([, cell]) => cell(route))])]));
  const further = [
    reloads.size && ["Trips", (route) => 1 + route.ports.filter((port) => reloads.has(port % taskCount)).length],
    data.routes.overtime && ["Overtime", (route) => span(route.overtime)],
    data.routes.late && ["Late", (route) => span(route.late.reduce((sum, late) => sum + late, 0))],
  ].filter(Boolean);
  return [
    html("div", { className: "legend" }, ...[...ACTIVITIES, ...MARKED].map((kind) => html("span", {}, html("i", { className: kind }), capital(kind)))),
    html("div", { className: "timelines" }, ...routes.flatMap((route) => [html("span", {}, route.name), line(route)]),
      html("span"), html("div", { className: "ticks" }, ...ticks.map((time) => html("span", { style: `left:${share(time - first)}` }, clockTime(time).split(" ").at(-1))))),
    table(ACTIVITIES.map((kind, k) => [capital(kind), (route) => span(route.spent[k])])),
    ...(further.length ? [table(further)] : []),
  ];
}

// All who enter the balance: those with a route, and the idle ones if they count.
function driversOf(routes) {
  const idle = listedFleet && data.idle ? [...data.fleet.names.keys()].filter((owner) => !routes.some((route) => route.owner === owner)) : [];
  return [...routes, ...idle.map((owner) => ({ owner, name: ownerName(owner), work: 0, carried: carriedBy(owner) }))];
}

function fairnessTable(drivers, own) {
  const { carried, recorded } = data.fleet, work = (value) => amount(value, data.units.work);
  const earlier = ({ owner, carried }) => (recorded ? `${amount(recorded[owner][0], data.units.amount)} in ${counted(recorded[owner][1], "day")}` : work(carried));
  const rows = tableRows([
    ["Driver", "Today", ...(carried ? ["Before today", "Counted in all"] : [])],
    ...drivers.map((driver) => [driver.name, work(driver.work), ...(carried ? [earlier(driver), work(inAll(driver))] : [])]),
  ]);
  rows[drivers.indexOf(own) + 1].classList.toggle("current", Boolean(own));
  return html("table", {}, ...rows);
}

function whatCounts() {
  const share = data.units.work === "%" ? `, as a share of their own ${data.words.work === "load" ? "capacity" : "shift"}` : "";
  const earlier = data.fleet.recorded ? " Earlier days are added, and a day off counts as that day's average, so it is not owed." : data.fleet.carried ? " What they worked before today is added." : "";
  return `What counts is each driver's ${data.words.work}${share}.${earlier}`;
}

function handout(route, drivers) {
  const work = (value) => amount(value, data.units.work), mean = drivers.reduce((sum, driver) => sum + inAll(driver), 0) / drivers.length;
  const own = data.fleet.carried ? `You have ${work(route.work)} today, which makes ${work(inAll(route))} in all` : `You have ${work(route.work)} today`;
  return html("article", {},
    html("h2", {}, `${route.name}: why today's plan is fair`),
    html("p", {}, `${whatCounts()} ${own}. The average of all ${drivers.length} drivers is ${work(mean)}.`),
    html("p", {}, view.plan ? capital(tradeOff(view.plan)) : "This is the cheapest plan that was found."),
    fairnessTable(drivers.length > MOST_DRIVERS ? [route] : drivers, route),
    ...(route.span ? [html("h3", {}, `Your day, from ${route.span.map(clockTime).join(" to ")}`), ...timelines([route])] : []));
}

function showDrivers() {
  const { routes, shown } = shownRoutes(), drivers = driversOf(routes), timed = Boolean(shown[0]?.span);
  const rest = view.driver === null && routes.length > shown.length ? [html("p", { className: "source" }, `These are the first ${shown.length}. Pick a driver to see any other.`)] : [];
  find("#day-card").hidden = !timed;
  find("#day-card > div").replaceChildren(...(timed ? [...timelines(shown), ...rest] : []));
  find("#fair").hidden = week || !routes.length;
  if (find("#fair").hidden) return;
  find("#fair > div:last-child").replaceChildren(html("p", {}, whatCounts()), fairnessTable(drivers.slice(0, MOST_DRIVERS), shown.length === 1 && drivers.length <= MOST_DRIVERS ? shown[0] : null), ...rest);
  find("#print").textContent = shown.length === 1 ? "Print this driver's page" : "Print a page for each driver";
  find("#handouts").replaceChildren(...shown.map((route) => handout(route, drivers)));
}

function printHandouts() {
  document.body.classList.add("handing-out");
  window.addEventListener("afterprint", () => document.body.classList.remove("handing-out"), { once: true });
  window.print();
}
