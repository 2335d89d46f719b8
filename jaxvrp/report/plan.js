const taskCount = data.tasks.ids.length, listedFleet = data.fleet.names.length > 1;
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
    return { ...route, owner, key: ownerKey(owner), name: ownerName(owner), day: week ? route.vehicle % data.days : 0, start: data.fleet.start[kind], end: data.fleet.end[kind] };
  });
}

function ends(port) {
  const task = port % taskCount, pair = [data.tasks.entry[task], data.tasks.exit[task]];
  return port < taskCount ? pair : pair.reverse();
}

function unservedOf(plan) {
  const served = new Set(listedRoutes(plan).flatMap((route) => route.ports.map((port) => port % taskCount)));
  return data.optional ? [...data.tasks.ids.keys()].filter((task) => !served.has(task)) : [];
}

function unservedTable(plan) {
  const why = (task) => capital(data.reasons[plan]?.[task] ?? `see jaxvrp pick --plan ${plan + 1}`);
  return [["Stop", "Why"], ...unservedOf(plan).map((task) => [data.tasks.ids[task], why(task)])];
}

function drawMap(canvas, routes, unserved) {
  const { clientWidth: width, clientHeight: height } = canvas, pen = canvas.getContext("2d");
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  pen.scale(devicePixelRatio, devicePixelRatio);
  const [wide, tall] = [0, 1].map((axis) => data.places.reduce((most, p) => Math.max(most, p[axis]), 1e-9));
  const zoom = Math.min((width - 20) / wide, (height - 20) / tall, 1e4), dense = taskCount > 600;
  const spot = (place) => [width / 2 + (data.places[place][0] - wide / 2) * zoom, height / 2 - (data.places[place][1] - tall / 2) * zoom];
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
    const served = route.ports.map(ends), ink = isDimmed(route) ? "#dfe4ea" : colour(route.owner);
    stroke([leg(route.start, served[0][0]), leg(served.at(-1)[1], route.end)], ink, dense ? 0.5 : 1.2, dense ? 0.1 : 0.45);
    stroke(served.slice(1).map(([entry], k) => leg(served[k][1], entry)), ink, dense ? 0.7 : streets ? 1.2 : 1.8, streets ? 0.45 : 1);
    stroke(served.filter(([a, b]) => a !== b), ink, 3);
    stroke(served.filter(([a, b]) => a === b), ink, dense ? 1.5 : 6);
  }
  Object.assign(pen, { globalAlpha: 1, fillStyle: "#1c2733" });
  for (const depot of new Set(data.fleet.start)) if (depot >= 0) pen.fillRect(spot(depot)[0] - 5, spot(depot)[1] - 5, 10, 10);
}

function drawBars(box, routes, most) {
  const idle = Math.max(data.idle - routes.length, 0);
  const rows = [...routes].sort((a, b) => b.work - a.work).flatMap((route) => [
    html("button", { onclick: () => pickOut(route.owner), ariaPressed: route.owner === view.driver, value: route.owner }, route.name),
    html("div", { className: "bar", style: `width:${(100 * route.work) / most}%;background:${colour(route.owner)}` }),
    html("span", {}, amount(route.work, data.units.work)),
  ]);
  const focused = box.contains(document.activeElement) && document.activeElement.value;
  box.replaceChildren(...rows, ...(idle ? [html("span", {}, `${idle} idle`), html("div"), html("span", {}, "0")] : []));
  [...box.querySelectorAll("button")].find((button) => button.value === focused)?.focus();
}

function visitsOf(plan) {
  return routesOf(plan).flatMap((route) => route.ports.map((port, k) => ({
    route, order: k + 1, stop: data.tasks.ids[port % taskCount], reversed: port >= taskCount, place: ends(port)[0],
    arrival: route.arrivals?.[k], wait: route.waits?.[k], aboard: route.aboard?.[k],
  })));
}

// The visits, with each break as a row of its own between them.
function rowsOf(plan) {
  const breaks = (route, count) => (route.breaks ?? []).filter(([before]) => before === count)
    .map(([, arrival, length]) => ({ route, order: "", stop: "", arrival, note: `Break of ${amount(length, data.clock ? "min" : "")}` }));
  return visitsOf(plan).flatMap((v) => [...(v.order === 1 ? breaks(v.route, 0) : []), v, ...breaks(v.route, v.order)]);
}

function stopTable(plan) {
  const timed = data.routes.arrivals, loads = data.routes.aboard ? (data.loads.length ? data.loads : ["load"]) : [];
  const rows = rowsOf(plan).map((v) => [
    v.route.name, v.order, v.note ?? v.stop, ...(timed ? [clockTime(v.arrival), v.wait ? amount(v.wait) : ""] : []),
    ...loads.map((_, kind) => (v.aboard ? amount(v.aboard[kind]) : "")),
  ]);
  return [["Vehicle", "Order", "Stop", ...(timed ? ["Arrival", "Waiting"] : []), ...loads.map((name) => `${capital(name)} on board`)], ...rows];
}

function routeSheet(plan) {
  // A spreadsheet would run a cell that starts like a formula.
  const quoted = (cell) => `"${String(cell).replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
  const columns = [
    ["route", (v) => v.route.key], week && ["day", (v) => v.route.day + 1], ["order", (v) => v.order], ["stop", (v) => v.stop],
    data.links.length && ["reversed", (v) => (v.reversed ? "yes" : "")], data.routes.arrivals && ["arrival", (v) => (v.arrival === undefined ? "" : clockTime(v.arrival))],
    (data.routes.breaks || data.optional) && ["note", (v) => v.note ?? ""],
    data.globe?.roads && ["map", (v) => (v.place === undefined ? "" : data.globe.link + data.globe.places[v.place].join("%2C"))],
  ].filter(Boolean);
  const unserved = unservedTable(plan).slice(1).map(([stop, note]) => ({ route: { key: "unserved" }, order: "", stop, note }));
  const rows = [columns.map(([name]) => name), ...[...rowsOf(plan), ...unserved].map((v) => columns.map(([, value]) => quoted(value(v))))];
  return "\ufeff" + rows.map((row) => row.join(",") + "\n").join("");
}
