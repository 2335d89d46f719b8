// A week's tables: each customer's days, and each driver's.
const dayNumbers = Array.from({ length: data.days }, (_, day) => day);

function customerTable(plan) {
  const customers = new Map();
  for (const visit of visitsOf(plan)) customers.set(visit.stop, [...(customers.get(visit.stop) ?? []), visit]);
  const start = (visit) => visit.arrival + (visit.wait ?? 0);
  const cell = (visit) => (visit ? `${clockTime(start(visit))} (${visit.route.name})` : "");
  const weeks = [...customers].map(([stop, own]) => {
    const times = own.map(start);
    return { stop, own, spread: Math.max(...times) - Math.min(...times), drivers: new Set(own.map((visit) => visit.route.owner)).size };
  });
  const [first, second] = data.week.totals ? ["drivers", "spread"] : ["spread", "drivers"];
  weeks.sort((a, b) => b[first] - a[first] || b[second] - a[second]);
  return [
    ["Customer", "Spread", "Drivers", ...data.week.names],
    ...weeks.map((w) => [w.stop, amount(w.spread, data.units.time), w.drivers, ...dayNumbers.map((day) => cell(w.own.find((visit) => visit.route.day === day)))]),
  ];
}

// The heaviest first. `work` is the total, scaled to a full week.
function driverWeeks(plan) {
  const routes = routesOf(plan);
  const owners = listedFleet ? data.fleet.names.map((_, owner) => owner) : [...new Set(routes.map((route) => route.owner))];
  return owners.map((owner) => {
    const own = routes.filter((route) => route.owner === owner), works = data.week.workdays[listedFleet ? owner : 0];
    const total = own.reduce((sum, route) => sum + route.work, 0);
    return { owner, name: ownerName(owner), own, works, total, work: (total * data.days) / works.filter(Boolean).length, carried: carriedBy(owner) };
  }).sort((a, b) => inAll(b) - inAll(a));
}

function driverTable(plan) {
  const partTime = data.week.workdays.flat().includes(false), work = (value) => amount(value, data.units.work);
  const cell = (driver, day) => {
    const route = driver.own.find((each) => each.day === day), stops = route?.ports.length;
    return route ? `${work(route.work)}, ${stops} stop${stops > 1 ? "s" : ""}` : driver.works[day] ? "" : "off";
  };
  return [
    ["Driver", "Total", ...(partTime ? ["As a full week"] : []), ...data.week.names],
    ...driverWeeks(plan).map((d) => [d.name, work(d.total), ...(partTime ? [work(d.work)] : []), ...dayNumbers.map((day) => cell(d, day))]),
  ];
}

// For each number of drivers a customer, the cheapest and the best balanced plan with no more.
function driverLevels() {
  const numbered = data.points.map((point, plan) => ({ plan, cost: point[0], drivers: point[1], balance: point[2] }));
  const sign = data.maximised ? -1 : 1;
  return [...new Set(numbered.map((p) => p.drivers))].sort((a, b) => a - b).map((drivers) => {
    const within = numbered.filter((p) => p.drivers <= drivers);
    const best = within.reduce((a, b) => (sign * b.balance < sign * a.balance ? b : a));
    return { drivers, count: numbered.filter((p) => p.drivers === drivers).length, ends: [within[0], best] };
  });
}
