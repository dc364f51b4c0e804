// Puts the page together. A control changes the URL, and every part then follows the URL.
import { AlertList } from './alert-list.js';
import { Api, ApiError } from './api.js';
import { copyOnClick } from './copy.js';
import { byId, setText } from './dom.js';
import { GraphPanel } from './graph-panel.js';
import { Latest } from './latest.js';
import { showOverview } from './overview.js';
import { move, periodOf, type Move } from './range.js';
import { SitePanel } from './site-panel.js';
import { currentState, saveState, type State } from './state.js';
import { TargetEditor } from './target-editor.js';
import { TokenPrompt } from './token.js';
import { Toolbar } from './toolbar.js';
import { TreePanel } from './tree-panel.js';
import { UnmatchedRules } from './unmatched-rules.js';

/** From the end of one refresh to the start of the next, so that slow ones never pile up. */
const REFRESH_PAUSE_MS = 5000;

const problem = byId('problem', HTMLElement);
const prompt = new TokenPrompt(() => {
  report(refresh());
});
const api = new Api(() => prompt.token);
const tree = new TreePanel(api, change, report);
const graph = new GraphPanel(api, change, moveRange);
const editor = new TargetEditor(change);
const toolbar = new Toolbar(change, moveRange);
const alerts = new AlertList(change);
const unmatchedRules = new UnmatchedRules();
const site = new SitePanel();
const refreshing = new Latest();
let refreshTimer: number | undefined;
/** Undefined until the tree has been loaded. */
let seriesCount: number | undefined;

function change(changes: Partial<State>): void {
  saveState(changes);
  showControls();
  if (prompt.isWaiting) return;
  report(tree.sync());
  if (changes.isLive) report(refresh());
  else if (!('search' in changes)) report(graph.load(currentState()));
}

function moveRange(by: Move): void {
  const { nowMs } = api;
  change({ range: move(periodOf(currentState().range, nowMs), by, nowMs) });
}

function showControls(): void {
  const state = currentState();
  editor.show(state);
  toolbar.show(state);
  document.title = [...state.targets.slice(0, 1), 'Ringtree'].join(' – ');
}

function refresh(): Promise<void> {
  clearTimeout(refreshTimer);
  return refreshing.run(async (signal) => {
    try {
      await loadAll(signal);
      setText(problem, '');
    } finally {
      if (!signal.aborted) refreshLater();
    }
  });
}

async function loadAll(signal: AbortSignal): Promise<void> {
  // Alone and first, as it tells whether a token is needed, and what the server's time is.
  const status = await api.status(signal);
  showOverview(status, prompt.token !== undefined);
  unmatchedRules.show(status.unmatchedRules);
  await Promise.all([
    graph.load(currentState()),
    loadSite(status.isInSite, signal),
    loadTree(status.series ?? NaN),
    api.alerts(signal).then((list) => {
      alerts.show(list, status.rules);
    }),
  ]);
}

async function loadSite(isInSite: boolean, signal: AbortSignal): Promise<void> {
  site.show(isInSite ? await api.site(signal) : undefined);
}

/** Opening a level always fetches it. Those that stay open are fetched when series come or go. */
async function loadTree(count: number): Promise<void> {
  if (count !== seriesCount) await tree.reload();
  if (seriesCount === undefined) await tree.reveal();
  seriesCount = count;
  await tree.sync();
}

function refreshLater(): void {
  refreshTimer = setTimeout(() => {
    // Even a page that is not live must get over a failure.
    const isWanted = currentState().isLive || problem.textContent !== '';
    if (isWanted && !document.hidden && !prompt.isWaiting) report(refresh());
    else refreshLater();
  }, REFRESH_PAUSE_MS);
}

/** The one place where failures are shown. */
function report(work: Promise<void>): void {
  work.catch((error: unknown) => {
    if (!(error instanceof ApiError)) throw error;
    // Without a token, a 403 is about the page's origin, and no token would help.
    const needsToken = error.status === 401 || (error.status === 403 && prompt.token !== undefined);
    if (needsToken) prompt.ask(error.message);
    const text = needsToken ? 'The data needs a token.' : `Not up to date: ${error.message}.`;
    setText(problem, text);
  });
}

addEventListener('popstate', () => {
  showControls();
  if (!prompt.isWaiting) report(refresh().then(() => tree.reveal()));
});
copyOnClick(byId('copy-first-write', HTMLButtonElement), byId('first-write', HTMLInputElement));
showControls();
report(refresh());
