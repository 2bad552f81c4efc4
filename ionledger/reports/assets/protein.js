// The chosen protein: its species across the samples.

const profile = document.querySelector("#profile");
let chosenProtein = null;

function profileFigure({ samples, groups, title }, { species, hundredths }) {
  const x = samples.map((_, place) => place);
  const color = groups.flatMap((group) => Array(group.size).fill(group.color));
  const traces = species.map((name, row) => ({
    type: "scatter", mode: "lines+markers", name, x, hovertext: samples,
    y: hundredths[row].map((value) => (value === null ? null : value / 100)),
    line: { color: "rgba(120, 132, 145, 0.35)", width: 1 },
    marker: { color, size: Math.max(3, Math.min(7, profile.clientWidth / samples.length / 2.5)) },
    hovertemplate: "<b>%{fullData.name}</b><br>%{hovertext}: %{y:.2f}<extra></extra>",
  }));
  let end = -0.5;
  const bands = groups.map((group) => ({ ...group, x0: end, x1: (end += group.size) }));
  const layout = {
    showlegend: false,
    xaxis: {
      title: { text: "Samples, by condition" }, range: [-0.5, end], showgrid: false, ticks: "",
      tickvals: bands.map(({ x0, x1 }) => (x0 + x1) / 2),
      ticktext: bands.map(({ name }) => name),
    },
    yaxis: { title: { text: title } },
    shapes: bands.map(({ x0, x1, color }) => (
      { type: "rect", layer: "below", x0, x1, yref: "paper", y0: 0, y1: 1, fillcolor: color, opacity: 0.07, line: { width: 0 } }
    )),
  };
  return { traces, layout };
}

function describe(record, found) {
  const words = [record?.description];
  if (record?.log2_fold_change != null) words.push(`log2 fold change ${shown(record.log2_fold_change, "signed")}`);
  if (record?.q_value != null) words.push(`q = ${shown(record.q_value, "probability")}`);
  if (found) words.push(found.total > found.species.length
    ? `the ${found.species.length} most complete of its ${found.total} species in the study`
    : `${found.total} species in the study`);
  return [...words, record?.note].filter(Boolean).join(" · ");
}

/** Shows a protein: by default the one that was last chosen, or else the contrast's first. */
async function showProtein(wanted = chosenProtein) {
  const card = all(".chooses").find(isChosen);
  const table = card && (await ready(card));
  const protein = wanted ?? table?.columns[0].values[0];
  const index = await dataOf(profile);
  const place = index.parts.findIndex((part) => part.includes(protein));
  const part = place < 0 ? [] : await dataOf(profile.querySelectorAll(".part")[place]);
  if (wanted !== chosenProtein) return; // another was chosen meanwhile
  const found = part.find((each) => each.protein === protein);
  table?.mark(protein);
  profile.querySelector("h3").textContent = protein ?? "No protein";
  profile.querySelector("[role=status]").textContent = describe(table?.record(protein), found);
  const literal = `'${String(protein).replaceAll("'", "''")}'`;
  profile.querySelector(".sql").textContent = profile.dataset.sql.replace("$protein", () => literal);
  profile.querySelector(".absent").hidden = Boolean(found);
  profile.querySelector(".plot").hidden = profile.querySelector("[data-tool=svg]").disabled = !found;
  if (found) await drawFigure(profile, profileFigure(index, found));
  profile.dataset.protein = protein;
}

if (profile && window.DecompressionStream) {
  const sight = new IntersectionObserver((entries) => {
    if (entries.some((entry) => entry.isIntersecting) && !profile.dataset.protein) showProtein();
  }, { rootMargin: "150px" });
  sight.observe(profile);
  setTimeout(() => profile.dataset.protein || showProtein(), 1500); // so that it is there to print
  document.addEventListener("change", ({ target }) => target.dataset.choice === "contrast" && showProtein());
  document.addEventListener("protein", async ({ detail }) => {
    await showProtein((chosenProtein = detail));
    profile.scrollIntoView({ block: "nearest" });
  });
}
