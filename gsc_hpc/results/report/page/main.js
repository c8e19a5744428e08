// Starts the page, and shows the chosen plan in every section.

const PAPER_WIDTH = 700; // pixels between the margins of A4, the narrower of the usual papers
const RESIZE_PAUSE = 150; // milliseconds without a change of width before the charts follow
const main = document.querySelector("main");
let shownPlan = null;
let shownBlock = null; // the plan itself, unless it has periods or scenarios
let drawnWidth = 0;
let lastResize = null;
let queue = Promise.resolve();
let waiting = 0;

/** Drawing is asynchronous, so jobs are queued. `aria-busy` says whether any is left. */
function enqueue(job) {
  const count = (change) => main.setAttribute("aria-busy", (waiting += change) > 0);
  count(1);
  queue = queue
    .then(job)
    .catch(reportError)
    .finally(() => count(-1));
}

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const nextPaint = () => pause(0);

function choose(number) {
  if (!DATA.plans[number] || number === shownPlan?.number) return;
  shownPlan = unpackPlan(number);
  showAnswer(shownPlan);
  if (shownPlan.objective === null) return enqueue(() => {});
  for (const show of [showAsIs, showBinding, showCustomers, showOrders, showLimits, showMaterialSpans]) show(shownPlan);
  const ofBlocks = [showTimeline, showEmissionFilter, showScenarios, showShortages, showPicker];
  for (const show of shownPlan.blocks ? ofBlocks : []) show(shownPlan);
  showBlock();
  drawCharts(shownPlan);
}

/** The tables that follow the period and the scenario. */
function showBlock() {
  shownBlock = shownPlan.blocks ? blockOf(shownPlan, picked) : shownPlan;
  if (shownPlan.blocks) describeBlock(shownBlock);
  const ofOperations = [showReturns, showRuns, showMachines, showKept];
  for (const show of [showUtilisation, showUnserved, showTrips, showMade, ...ofOperations]) show(shownBlock);
}

/** With a pause before each, so that the answer appears at once and a later choice overtakes this one. */
function drawCharts(plan) {
  drawnWidth = main.clientWidth;
  lastResize = null;
  const front = () => FRONT && showFront(plan.number);
  const network = () => showNetwork(shownBlock);
  const ofBlocks = plan.blocks ? [showStock, showEmissions, showOutcomes, showOutages, showContents] : [];
  const later = [showMaterials, showService, showBreakdown, showConvergence];
  for (const draw of [front, showProfit, ...ofBlocks, network, ...later]) {
    enqueue(() => nextPaint().then(() => plan === shownPlan && draw(plan)));
  }
}

/** The page is busy from the first change of width. A drag that ends where it began redraws too,
 * as a chart may have been drawn on the way. */
function redrawIfResized() {
  if (main.clientWidth === (lastResize?.width ?? drawnWidth) || shownPlan.objective === null) return;
  const resize = { width: main.clientWidth, rested: pause(RESIZE_PAUSE) };
  lastResize = resize;
  enqueue(() => resize.rested.then(() => resize === lastResize && drawCharts(shownPlan)));
}

/** Charts cannot be redrawn in time for the printer, so the page is scaled as it stands. */
function fitToPaper() {
  const width = drawnWidth || PAPER_WIDTH;
  main.style.setProperty("--screen-width", `${width}px`);
  main.style.setProperty("--print-zoom", Math.min(PAPER_WIDTH / width, 1));
}

function setPrinting(isPrinting) {
  fitToPaper();
  for (const table of TABLES) table.setPrinting(isPrinting);
  for (const list of document.querySelectorAll("details")) list.open = isPrinting;
}

function start() {
  byId("notes").append(...notesOf(DATA.answer));
  showSettings();
  if (FRONT) setUpFront();
  setUpProductFilter();
  setUpFinder();
  if (DATA.plans[0].blocks) setUpBlockSections();
  choose(DATA.first);
  addEventListener("beforeprint", () => setPrinting(true));
  addEventListener("afterprint", () => setPrinting(false));
  addEventListener("resize", redrawIfResized);
}

start();
