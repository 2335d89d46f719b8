const taskCount = data.tasks.ids.length, listedFleet = data.fleet.named, calls = new Set(data.calls), reloads = new Set(data.reloads);
const carriedBy = (owner) => data.fleet.carried?.[owner] ?? 0, inAll = (driver) => driver.work + driver.carried;
const ownerKey = (owner) => (listedFleet ? data.fleet.names[owner] : String(owner + 1));
const ownerName = (owner) => (/^\d+$/.test(ownerKey(owner)) ? `${week ? "Driver" : "Route"} ${ownerKey(owner)}` : ownerKey(owner));

const isDimmed = (route) => view.driver !== null && route.owner !== view.driver;
const pickOut = (owner) => change({ driver: view.driver === owner ? null : owner });

function routesOf(plan) {
  const routes = listedRoutes(plan);
  if (week || listedFleet) return routes;
  // Like vehicles are coloured round the depot, so that one area has one colour in both maps.
  const bearing = (route) => {
    const [y, x] = [1, 0].map((axis) => route.ports.reduce((sum, port) => sum + data.places[ends(port)[0]][axis] - (data.places[route.start]?.[axis] ?? 0.5), 0));
    return Math.atan2(y, x);
  };
  routes.map((route) => [bearing(route), route]).sort((a, b) => a[0] - b[0]).forEach(([, route], k) => (route.owner = k));
  return routes;
}

function listedRoutes(plan) {
  return data.plans[plan].map((number, at) => {
    const route = Object.fromEntries(Object.entries(data.routes).map(([name, column]) => [name, column[number]]));
    const owner = week || listedFleet ? Math.floor(route.vehicle / data.days) : at, kind = listedFleet ? owner : 0;
    return { ...route, owner, carried: carriedBy(kind), key: ownerKey(owner), name: ownerName(owner), day: week ? route.vehicle % data.days : 0, start: data.fleet.start[kind], end: data.fleet.end[kind] };
  });
}

function ends(port) {
  const task = port % taskCount, pair = [data.tasks.entry[task], data.tasks.exit[task]];
  return port < taskCount ? pair : pair.reverse();
}

function unservedOf(plan) {
  const served = new Set(listedRoutes(plan).flatMap((route) => route.ports.map((port) => port % taskCount)));
  return data.optional ? [...data.tasks.ids.keys()].filter((task) => !served.has(task) && !calls.has(task)) : [];
}

function unservedTable(plan) {
  const why = (task) => capital(data.reasons[plan]?.[task] ?? `see jaxvrp pick --plan ${plan + 1}`);
  return [["Stop", "Why"], ...unservedOf(plan).map((task) => [data.tasks.ids[task], why(task)])];
}

// The places that a route passes, in their order.
const courseOf = (route) => [route.start, ...route.ports.flatMap(ends), route.end].filter((place) => place >= 0);

// Each place of a route, with the numbers of its stops there.
function numbersOf(route) {
  const numbers = new Map();
  route.ports.forEach((port, k) => numbers.set(ends(port)[0], [...(numbers.get(ends(port)[0]) ?? []), k + 1]));
  return [...numbers].map(([place, own]) => [place, own.length > 2 ? `${own[0]}…` : own.join(",")]);
}

function drawMap(canvas, routes, unserved) {
  const { clientWidth: width, clientHeight: height } = canvas, pen = canvas.getContext("2d");
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  pen.scale(devicePixelRatio, devicePixelRatio);
  const picked = routes.find((route) => route.owner === view.driver), margin = picked ? 44 : 20, dense = taskCount > 600;
  const shown = picked ? courseOf(picked).map((place) => data.places[place]) : data.places;
  const [xs, ys] = [0, 1].map((axis) => [Math.min, Math.max].map((extreme) => shown.reduce((found, p) => extreme(found, p[axis]), shown[0][axis])));
  const zoom = Math.min((width - margin) / (xs[1] - xs[0]), (height - margin) / (ys[1] - ys[0]), 1e5);
  const spot = (place) => [width / 2 + (data.places[place][0] - (xs[0] + xs[1]) / 2) * zoom, height / 2 - (data.places[place][1] - (ys[0] + ys[1]) / 2) * zoom];
  function stroke(lines, style, lineWidth, alpha = 1) {
    Object.assign(pen, { strokeStyle: style, lineWidth, globalAlpha: alpha, lineCap: "round", lineJoin: "round" });
    pen.beginPath();
    for (const line of lines) line.forEach((place, k) => pen[k ? "lineTo" : "moveTo"](spot(place)[0] + k * 1e-3, spot(place)[1]));
    pen.stroke();
  }
  const streets = data.links.length > 0, leg = (a, b) => (a < 0 || b < 0 ? [] : [a, ...(data.paths[`${a}-${b}`] ?? []), b]);
  stroke(data.links, "#dfe4ea", 1.5);
  stroke(unserved.map(ends), "#b6bfc9", dense ? 2 : 6);
  for (const route of [...routes].sort((a, b) => isDimmed(b) - isDimmed(a))) {
    const served = route.ports.map(ends), ink = isDimmed(route) ? "#dfe4ea" : colour(route.owner), thin = dense && route !== picked;
    stroke([leg(route.start, served[0][0]), leg(served.at(-1)[1], route.end)], ink, thin ? 0.5 : 1.2, thin ? 0.1 : 0.45);
    stroke(served.slice(1).map(([entry], k) => leg(served[k][1], entry)), ink, thin ? 0.7 : streets ? 1.2 : 1.8, streets ? 0.45 : 1);
    stroke(served.filter(([a, b]) => a !== b), ink, 3);
    stroke(served.filter(([a, b]) => a === b), ink, thin ? 1.5 : 6);
  }
  Object.assign(pen, { globalAlpha: 1, fillStyle: "#1c2733" });
  for (const depot of new Set(data.fleet.start)) if (depot >= 0) pen.fillRect(spot(depot)[0] - 5, spot(depot)[1] - 5, 10, 10);
  if (!picked) return;
  const course = courseOf(picked);
  pen.fillStyle = colour(picked.owner);
  course.slice(1).forEach((place, k) => drawArrow(pen, ...(streets && k % 2 ? [course[k], place] : leg(course[k], place)).slice(0, 2).map(spot)));
  for (const [place, text] of numbersOf(picked)) drawNumber(pen, spot(place), text, colour(picked.owner));
}

function drawArrow(pen, [x, y], [toX, toY]) {
  if (Math.hypot(toX - x, toY - y) < 32) return;
  pen.save();
  pen.translate((x + toX) / 2, (y + toY) / 2);
  pen.rotate(Math.atan2(toY - y, toX - x));
  pen.fill(new Path2D("M6 0L-5 5L-5 -5z"));
  pen.restore();
}

function drawNumber(pen, [x, y], text, ink) {
  Object.assign(pen, { fillStyle: ink, font: "600 11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  const half = Math.max(pen.measureText(text).width / 2 + 3, 9);
  pen.beginPath();
  pen.roundRect(x - half, y - 9, 2 * half, 18, 9);
  pen.fill();
  pen.fillStyle = "white";
  pen.fillText(text, x, y + 0.5);
}

function drawBars(box, routes, most) {
  const idle = Math.max(data.idle - routes.length, 0);
  const rows = [...routes].sort((a, b) => inAll(b) - inAll(a)).flatMap((route) => [
    html("button", { onclick: () => pickOut(route.owner), ariaPressed: route.owner === view.driver, value: route.owner }, route.name),
    html("div", { className: "bar", style: `width:${(100 * inAll(route)) / most}%;background:linear-gradient(to right, #c9d1da ${(100 * route.carried) / (inAll(route) || 1)}%, ${colour(route.owner)} 0)` }),
    html("span", {}, amount(inAll(route), data.units.work)),
  ]);
  const focused = box.contains(document.activeElement) && document.activeElement.value;
  box.replaceChildren(...rows, ...(idle ? [html("span", {}, `${idle} idle`), html("div"), html("span", {}, "0")] : []));
  [...box.querySelectorAll("button")].find((button) => button.value === focused)?.focus();
}

function changeOf(route, task) {
  if (!data.replan || calls.has(task)) return "";
  if (data.replan.fixed[task]) return "done or under way";
  const earlier = data.replan.earlier[task];
  return !earlier ? "new" : earlier === route.key ? "" : `from ${earlier}`;
}

function visitsOf(plan) {
  return routesOf(plan).flatMap((route) => route.ports.map((port, k) => ({
    route, order: k + 1, stop: data.tasks.ids[port % taskCount], reversed: port >= taskCount, place: ends(port)[0],
    arrival: route.arrivals?.[k], wait: route.waits?.[k], leaves: route.leaves?.[k], late: route.late?.[k], isReload: reloads.has(port % taskCount),
    aboard: route.aboard?.[k], change: changeOf(route, port % taskCount),
  })));
}

// The visits, with each break as a row of its own between them.
function rowsOf(plan) {
  const breaks = (route, count) => (route.breaks ?? []).filter(([before]) => before === count)
    .map(([, start, length, wait]) => ({ route, order: "", stop: "", arrival: start - wait, wait, leaves: start + length, note: `Break of ${amount(length, data.units.time)}` }));
  return visitsOf(plan).flatMap((v) => [...(v.order === 1 ? breaks(v.route, 0) : []), v, ...breaks(v.route, v.order)]);
}

// Of the driver who is picked out, or of all.
function stopTable(plan) {
  const loads = data.routes.aboard ? (data.loads.length ? data.loads : ["load"]) : [];
  const columns = [
    ["Driver", (v) => v.route.name], ["No.", (v) => v.order], ["Stop", (v) => (v.note ?? v.stop) + (v.isReload ? " (reload)" : "") + (v.change ? ` (${v.change})` : "")],
    data.routes.arrivals && ["Arrives", (v) => clockTime(v.arrival)], (data.routes.waits || data.routes.breaks) && ["Waits", (v) => (v.wait ? amount(v.wait, data.units.time) : "")],
    data.routes.late && ["Late by", (v) => (v.late ? amount(v.late, data.units.time) : "")],
    data.routes.leaves && ["Leaves", (v) => clockTime(v.leaves)],
    ...loads.map((name, kind) => [`${capital(name)} on board`, (v) => (v.aboard ? amount(v.aboard[kind]) : "")]),
  ].filter(Boolean);
  return [columns.map(([title]) => title), ...rowsOf(plan).filter((v) => !isDimmed(v.route)).map((v) => columns.map(([, cell]) => cell(v)))];
}

function routeSheet(plan) {
  // A spreadsheet would run a cell that starts like a formula.
  const quoted = (cell) => `"${String(cell).replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
  const columns = [
    ["route", (v) => v.route.key], week && ["day", (v) => v.route.day + 1], ["order", (v) => v.order], ["stop", (v) => v.stop],
    data.links.length && ["reversed", (v) => (v.reversed ? "yes" : "")], data.routes.arrivals && ["arrival", (v) => (v.arrival === undefined ? "" : clockTime(v.arrival))],
    data.routes.waits && ["wait", (v) => v.wait ?? ""], data.routes.leaves && ["leaves", (v) => (v.leaves === undefined ? "" : clockTime(v.leaves))],
    data.routes.late && ["late", (v) => v.late || ""], data.replan && ["change", (v) => v.change ?? ""],
    (data.routes.breaks || data.optional || reloads.size) && ["note", (v) => v.note ?? (v.isReload ? "reload" : "")],
    data.globe?.roads && ["map", (v) => (v.place === undefined ? "" : data.globe.link + data.globe.places[v.place].join("%2C"))],
  ].filter(Boolean);
  const unserved = unservedTable(plan).slice(1).map(([stop, note]) => ({ route: { key: "unserved" }, order: "", stop, note }));
  const rows = [columns.map(([name]) => name), ...[...rowsOf(plan), ...unserved].map((v) => columns.map(([, value]) => quoted(value(v))))];
  return "\ufeff" + rows.map((row) => row.join(",") + "\n").join("");
}
