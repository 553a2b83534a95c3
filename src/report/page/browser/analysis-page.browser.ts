// The script of the HTML page. All text goes in as `textContent`, so a key can never become markup.
import type { Prefix } from '../../../model/analysis.js';
import { makeSortable } from './sorting.js';
import { showTreemap } from './treemap.js';

for (const table of document.querySelectorAll('table')) makeSortable(table);

const [map, trail] = [document.getElementById('treemap'), document.getElementById('trail')];
if (map && trail) showTreemap(JSON.parse(map.dataset.prefixes ?? '[]') as Prefix[], map, trail);
