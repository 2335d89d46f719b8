// The map of a plan with latitudes and longitudes. Nothing is requested until "Show map" is pressed.
const atlas = new Map();

// Longitudes stay on the first place's side of 180°.
const unwrapped = ([latitude, longitude]) => [latitude, longitude - 360 * Math.round((longitude - data.globe.places[0][1]) / 360)];
const spotOf = (place) => unwrapped(data.globe.places[place]);

function legsOf(route) {
  const places = [route.start, ...route.ports.map((port) => ends(port)[0]), route.end].filter((place) => place >= 0);
  return places.slice(1).map((place, k) => [places[k], place]);
}

function pathOf([from, to]) {
  const { paths, places, steps } = data.globe, moves = paths[`${from}-${to}`] ?? [], line = [places[from]];
  let [latitude, longitude] = places[from].map((degrees) => Math.round(degrees * steps));
  for (let k = 0; k < moves.length; k += 2) line.push([(latitude += moves[k]) / steps, (longitude += moves[k + 1]) / steps]);
  return [...line, places[to]].map(unwrapped);
}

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
  map.fitBounds(data.tasks.entry.map(spotOf).concat(driven), { padding: [20, 20], maxZoom: 17, animate: false });
  map.on("moveend", () => atlas.forEach(({ map: other }) => {
    const apart = other.getZoom() !== map.getZoom() || other.project(map.getCenter()).distanceTo(other.project(other.getCenter())) > 2;
    if (apart) other.setView(map.getCenter(), map.getZoom(), { animate: false });
  }));
  atlas.set(box, { map, ground, drawn: L.layerGroup().addTo(map) });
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
}

function straightLegs(routes) {
  return data.globe?.roads ? routes.flatMap(legsOf).filter(([from, to]) => !data.globe.paths[`${from}-${to}`]).length : 0;
}

function toggleGround() {
  const shown = find("#ground").ariaPressed !== "true";
  find("#ground").ariaPressed = shown;
  find("#no-tiles").hidden = true;
  atlas.forEach(({ map, ground }) => (shown ? ground.addTo(map) : ground.remove()));
}
