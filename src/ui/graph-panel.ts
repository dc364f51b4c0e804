import { isMistake, type Annotated, type Api, type ApiError, type Line } from './api.js';
import { Chart, type Picture } from './chart.js';
import { byId, setText } from './dom.js';
import { formatCount } from './format.js';
import { Latest } from './latest.js';
import { Legend } from './legend.js';
import { periodOf, type Move, type Period } from './range.js';
import { fetchRegions } from './regions.js';
import { payloadOf, type Change, type State } from './state.js';

/** More could not be told apart, and would make the cursor slow. */
const MAX_LINES = 200;
const PIXELS_PER_POINT = 2;
const MIN_POINTS = 100;

/** Fetches what the state asks for, and draws it or says why there is nothing. */
export class GraphPanel {
  private readonly box = byId('chart', HTMLElement);
  private readonly loading = new Latest();
  private readonly chart: Chart;
  private readonly legend: Legend;

  constructor(
    private readonly api: Api,
    change: Change,
    onMove: (move: Move) => void,
  ) {
    this.legend = new Legend((index) => {
      this.chart.highlight(index);
    });
    this.chart = new Chart(this.box, {
      onMove,
      onSelect: (range) => {
        change({ range });
      },
      onCursor: (timeMs) => {
        this.legend.showValuesAt(timeMs);
      },
    });
    for (const button of byId('combine', HTMLElement).querySelectorAll('button')) {
      button.addEventListener('click', () => {
        change({ rollup: button.value });
        byId('rollup', HTMLSelectElement).focus();
      });
    }
  }

  load(state: State): Promise<void> {
    return this.loading.run(async (signal) => {
      const period = periodOf(state.range, this.api.nowMs);
      this.box.ariaBusy = 'true';
      try {
        await this.fetchAndShow(state, period, signal);
      } catch (error) {
        if (!isMistake(error)) throw error;
        this.show({ lines: [], regions: [], period }, '', error);
      } finally {
        if (!signal.aborted) this.box.ariaBusy = 'false';
      }
    });
  }

  private async fetchAndShow(state: State, period: Period, signal: AbortSignal): Promise<void> {
    const { targets } = state;
    if (targets.length === 0) {
      this.show({ lines: [], regions: [], period }, 'Pick a series in the tree, or type a target.');
      return;
    }
    const pointCount = Math.max(MIN_POINTS, Math.floor(this.box.clientWidth / PIXELS_PER_POINT));
    const [answer, regions] = await Promise.all([
      this.api.query({ targets, period, pointCount, payload: payloadOf(state) }, signal),
      // A target that no alert filter can be made of is still worth drawing.
      fetchRegions(this.api, targets, period, signal).catch((error: unknown) => {
        if (isMistake(error)) return [];
        throw error;
      }),
    ]);
    const lines = answer.filter((item) => 'datapoints' in item);
    this.show({ lines: lines.slice(0, MAX_LINES), regions, period }, noteOn(lines));
    setText(byId('warnings', HTMLElement), warningsOn(answer));
    if (lines.length <= MAX_LINES) return;
    const note = `The first ${MAX_LINES} of ${formatCount(lines.length)} series are drawn.`;
    setText(byId('cut-note', HTMLElement), `${note} Narrow the target to see others.`);
  }

  private show(picture: Picture, note: string, mistake?: ApiError): void {
    this.legend.show(picture);
    this.chart.show(picture);
    setText(byId('chart-note', HTMLElement), note);
    setText(byId('cut-note', HTMLElement), '');
    setText(byId('warnings', HTMLElement), '');
    setText(byId('mistake', HTMLElement), mistake?.message ?? '');
    byId('combine', HTMLElement).hidden = mistake?.code !== 'ERR_NO_AGGREGATION';
  }
}

function warningsOn(answer: readonly Annotated[]): string {
  const texts = new Set(answer.flatMap(({ meta }) => meta?.notices.map(({ text }) => text) ?? []));
  const [first] = texts;
  if (first === undefined) return '';
  const more = texts.size > 1 ? ` Further warnings: ${formatCount(texts.size - 1)}.` : '';
  return `The graph is incomplete: ${first}.${more}`;
}

function noteOn(lines: readonly Line[]): string {
  if (lines.length === 0) return 'No series matches. Check the target, or pick one in the tree.';
  const hasValue = lines.some(({ datapoints }) => datapoints.some(([value]) => value !== null));
  if (hasValue) return '';
  return 'There are no values in this range. Choose a longer one, or use keepLastValue(…) for a state that is sent only on a change.';
}
