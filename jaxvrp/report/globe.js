// The map of a plan with latitudes and longitudes. Nothing is requested until "Show map" is pressed.
const atlas = new Map();

// Longitudes stay on the first place's side of 180°.
const unwrapped = ([latitude, longitude]) => [latitude, longitude - 360 * Math.round((longitude - data.globe.places[0][1]) / 360)];
const spotOf = (place) => unwrapped(data.globe.places[place]);

function legsOf(route) {
  const places = [route.start, ...route.ports.map((port) => ends(port)[0]), route.end].filter((place) => place >= 0);
  const offset = data.globe.profiles[listedFleet ? route.owner : 0] * data.globe.places.length;
  return places.slice(1).map((place, k) => [places[k], place, `${places[k] + offset}-${place + offset}`]);
}

function pathOf([from, to, key]) {
  const { paths, places, steps } = data.globe, moves = paths[key] ?? [], line = [places[from]];
  let [latitude, longitude] = places[from].map((degrees) => Math.round(degrees * steps));
  for (let k = 0; k < moves.length; k += 2) line.push([(latitude += moves[k]) / steps, (longitude += moves[k + 1]) / steps]);
  return [...line, places[to]].map(unwrapped);
}

const fit = (map, points) => map.fitBounds(points, { padding: [24, 24], maxZoom: 17, animate: false });

function openGlobe(box) {
  const renderer = L.canvas({ tolerance: 6 }), { tiles, tileHost, roads } = data.globe;
  const map = L.map(box, { renderer, maxZoom: 19, zoomSnap: 0.25, attributionControl: false });
  const credit = '© <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors';
  const credits = L.control.attribution({ prefix: false }).addTo(map);
  if (roads) credits.addAttribution(credit);
  const ground = L.tileLayer(tiles, { maxZoom: 19, attribution: tileHost ? html("span", {}, `Map: ${tileHost}`).innerHTML : credit });
  map.attributionControl = credits;
  ground.on("tileerror", () => (find("#no-tiles").hidden = false));
  const driven = [0, data.knee].flatMap(routesOf).flatMap(legsOf).flatMap(pathOf);
  const whole = data.tasks.entry.map(spotOf).concat(driven);
  fit(map, whole);
  map.on("moveend", () => atlas.forEach(({ map: other }) => {
    const apart = other.getZoom() !== map.getZoom() || other.project(map.getCenter()).distanceTo(other.project(other.getCenter())) > 2;
    if (apart) other.setView(map.getCenter(), map.getZoom(), { animate: false });
  }));
  atlas.set(box, { map, ground, whole, driver: null, drawn: L.layerGroup().addTo(map) });
}

function drawGlobe(box, routes, unserved) {
  if (!atlas.has(box)) openGlobe(box);
  const { map, drawn } = atlas.get(box), radius = taskCount > 600 ? 2 : 4;
  // Leaflet would read a text as markup, so it gets an element.
  const add = (layer, text) => layer.bindTooltip(html("span", {}, text), { sticky: true }).addTo(drawn);
  const dot = (place, style) => L.circleMarker(spotOf(place), { radius, weight: 1, color: "white", fillOpacity: 1, ...style });
  map.invalidateSize();
  drawn.clearLayers();
  for (const task of unserved) add(dot(data.tasks.entry[task], { fillColor: "#8b96a3" }), `${data.tasks.ids[task]}: not served`);
  for (const route of [...routes].sort((a, b) => isDimmed(b) - isDimmed(a))) {
    const opacity = isDimmed(route) ? 0.12 : 0.9, ink = colour(route.owner), choose = () => pickOut(route.owner);
    add(L.polyline(legsOf(route).map(pathOf), { color: ink, opacity, weight: route.owner === view.driver ? 4 : radius * 0.6 }), route.name).on("click", choose);
    route.ports.forEach((port, k) => {
      const stop = dot(ends(port)[0], { fillColor: ink, opacity, fillOpacity: opacity });
      add(stop, `${data.tasks.ids[port % taskCount]}: stop ${k + 1} of ${route.name}`).on("click", choose);
    });
  }
  for (const depot of new Set(data.fleet.start)) if (depot >= 0) add(dot(depot, { radius: 7, fillColor: "#1c2733" }), "Depot");
  const picked = routes.find((route) => route.owner === view.driver), state = atlas.get(box);
  // The other map follows this one.
  if (box.closest("#chosen") && state.driver !== view.driver) fit(map, picked ? legsOf(picked).flatMap(pathOf).concat(courseOf(picked).map(spotOf)) : state.whole);
  state.driver = view.driver;
  if (picked) markCourse(map, drawn, picked);
}

// An arrow amid each leg that is long enough to show one, and the stops' numbers.
function markCourse(map, drawn, route) {
  const ink = `background:${colour(route.owner)}`;
  const mark = (spot, element, zIndexOffset) => L.marker(spot, { icon: L.divIcon({ html: element, className: "", iconSize: [0, 0] }), interactive: false, keyboard: false, zIndexOffset }).addTo(drawn);
  for (const line of legsOf(route).map(pathOf)) {
    const points = line.map((spot) => map.project(spot)), lengths = points.slice(1).map((point, k) => point.distanceTo(points[k]));
    let rest = lengths.reduce((sum, length) => sum + length) / 2, k = 0;
    if (rest < 16) continue;
    while (rest > lengths[k]) rest -= lengths[k++];
    const way = points[k + 1].subtract(points[k]), middle = map.unproject(points[k].add(way.multiplyBy(rest / lengths[k])));
    mark(middle, html("span", { className: "arrow", style: `${ink};rotate:${Math.atan2(way.y, way.x)}rad` }), 0);
  }
  for (const [place, text] of numbersOf(route)) mark(spotOf(place), html("span", { className: "number", style: ink }, text), 1000);
}

function straightLegs(routes) {
  return data.globe?.roads ? routes.flatMap(legsOf).filter(([, , key]) => !data.globe.paths[key]).length : 0;
}

function toggleGround() {
  // OpenStreetMap answers a request without a Referer with a picture that says "blocked".
  if (location.protocol === "file:" && !data.globe.tileHost) return (find("#from-file").hidden = false);
  const shown = find("#ground").ariaPressed !== "true";
  find("#ground").ariaPressed = shown;
  find("#no-tiles").hidden = true;
  atlas.forEach(({ map, ground }) => (shown ? ground.addTo(map) : ground.remove()));
}
