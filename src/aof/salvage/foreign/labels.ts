import type { Break } from './breaks.js';

/** Two stale blocks from different places seldom lie side by side. */
const SIDE_BY_SIDE = -3;

/** The score of the best reading so far that ends in the log's own data, and of the best that ends in foreign data. */
type Scores = [own: number, foreign: number];

/** The best scores on the far side of a break, before the run there is counted. */
const across = ([own, foreign]: Scores, { evidence, isHidden }: Break): Scores => [
  Math.max(own, foreign + evidence),
  Math.max(own + evidence, foreign + (isHidden ? 0 : evidence + SIDE_BY_SIDE)),
];

/**
 * For each run, by how much the best reading of the whole file in which it is foreign beats the best in which it
 * is not. `runs` has the evidence in each run, and a break lies between each run and the next.
 */
export function foreignMargins(runs: number[], breaks: Break[]): number[] {
  const arriving = (order: number[], breakBefore: (index: number) => Break): Scores[] => {
    const found: Scores[] = [];
    let scores: Scores | null = null;
    for (const index of order) {
      const arrived: Scores = scores ? across(scores, breakBefore(index)) : [0, 0];
      found[index] = arrived;
      scores = [arrived[0], arrived[1] + runs[index]];
    }
    return found;
  };
  const order = [...runs.keys()];
  const forward = arriving(order, (index) => breaks[index - 1]);
  const backward = arriving(order.toReversed(), (index) => breaks[index]);
  return runs.map(
    (evidence, i) => forward[i][1] + evidence + backward[i][1] - (forward[i][0] + backward[i][0]),
  );
}
