// Joins the controls to the chart, the map and the tables.

function markPressed(buttons, isPressed) {
  for (const button of buttons) button.setAttribute("aria-pressed", isPressed(button));
}

async function start() {
  const data = JSON.parse(byId("data").textContent);
  const state = {
    policy: data.start,
    layer: "prices",
    trip: 0,
    widestLine: data.network.widestLine,
  };
  const slider = byId("policy"),
    tripChoice = byId("trip"),
    pollutantChoice = byId("pollutant");
  const highlights = byId("highlights").children,
    layers = byId("layers").children;
  const network = await Network.unpack(data);
  const embed = (model, name) => Plot.embed(model, name, data.style);
  const map = new RoadMap(await embed(mapPlot(data.style, data.tiles), "map"), data, network, state);
  const chart = new FrontChart(await embed(frontPlot(data.style), "front"), data, state, choose);

  function showPolicy() {
    const { policy } = state;
    network.moveTo(policy);
    network.shownTolls = new Set(shownTolls(data, policy));
    slider.value = policy;
    byId("policy-name").textContent = `Policy ${policy}`;
    byId("previous").disabled = policy === 0;
    byId("next").disabled = policy === data.policies.length - 1;
    markPressed(highlights, (button) => Number(button.dataset.policy) === policy);
    for (const show of [showFigures, showPrices, showClasses, showAppraisal, showRanges]) {
      show(data, policy);
    }
    chart.drawChoice();
  }

  function choose(policy) {
    state.policy = policy;
    showPolicy();
    map.drawPolicy();
  }

  function showLayer(layer) {
    const hadOwnView = ["routes", "gains"].includes(state.layer);
    state.layer = layer === "pollution" ? pollutantChoice.value : layer;
    pollutantChoice.hidden = layer !== "pollution" || pollutantChoice.length < 2;
    markPressed(layers, (button) => button.dataset.layer === layer);
    tripChoice.hidden = layer !== "routes";
    if (layer === "routes") map.fitTrip();
    else if (layer === "gains" && map.fitted) map.fitZones();
    else if (!map.unit || (hadOwnView && map.fitted)) map.fit(map.opening);
    else map.drawPolicy();
  }

  slider.oninput = () => choose(slider.valueAsNumber);
  byId("previous").onclick = () => choose(state.policy - 1);
  byId("next").onclick = () => choose(state.policy + 1);
  for (const button of highlights) button.onclick = () => choose(Number(button.dataset.policy));
  for (const button of layers) button.onclick = () => showLayer(button.dataset.layer);
  for (const { name, trips } of data.trips) {
    tripChoice.append(element("option", `${name} (${counted(trips, "trip")})`));
  }
  const ownPollution = { name: withUnitInBrackets("Pollution", data.edgePollution.unit) };
  const pollutants = { pollution: ownPollution, ...data.localPollutants };
  for (const [key, { name }] of Object.entries(pollutants)) {
    pollutantChoice.append(new Option(name, key, false, key === data.firstPollutant));
  }
  pollutantChoice.onchange = () => showLayer("pollution");
  tripChoice.onchange = () => {
    state.trip = tripChoice.selectedIndex;
    showLayer("routes");
  };

  showPolicy();
  showLayer("prices");
  window.report = { chart, map }; // for the browser's console, and for tests
  document.body.dataset.ready = "true";
}

start().catch((error) => {
  const advice = "It needs a browser from 2023 or later.";
  byId("failure").textContent = `The report could not be drawn (${error.message}). ${advice}`;
  byId("failure").hidden = false;
  throw error;
});
