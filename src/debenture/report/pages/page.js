const config = {
  responsive: true,
  displaylogo: false,
  typesetMath: false,
  modeBarButtons: [["toImage", "resetScale2d"]],
};

// With a view box, a drawing shrinks to the paper without being laid out again.
function makeScalable(chart) {
  for (const drawing of chart.querySelectorAll("svg.main-svg")) {
    const size = ["width", "height"].map((side) => drawing.getAttribute(side));
    drawing.setAttribute("viewBox", `0 0 ${size.join(" ")}`);
  }
  const [width, height] = [chart.clientWidth, chart.clientHeight];
  chart.style.setProperty("--shape", `${width} / ${height}`);
}

async function draw(chart) {
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  // On a touch screen, a drag must scroll the page.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  await Plotly.newPlot(chart, data, layout, config);
  makeScalable(chart);
  chart.on("plotly_afterplot", () => makeScalable(chart));
}

Promise.all([...document.querySelectorAll(".chart")].map(draw)).then(() => {
  document.body.dataset.drawn = "yes";
});

// Leaves the image in the page, in base 64, for the program that started the browser.
async function exportImage({ figure, format, width }) {
  const size = { width, height: figure.layout.height, scale: format === "png" ? 2 : 1 };
  const image = await Plotly.toImage(figure, { format, ...size, imageDataOnly: true });
  const bytes = () => Array.from(new TextEncoder().encode(image), (b) => String.fromCharCode(b));
  document.body.dataset.image = format === "png" ? image : btoa(bytes().join(""));
}

const order = document.getElementById("export");
if (order) exportImage(JSON.parse(order.textContent));
