import { hierarchy, treemap, type HierarchyRectangularNode } from 'd3-hierarchy';
import type { Prefix } from '../../../model/analysis.js';
import { formatSize, percent, plural } from '../../../model/figures.js';

const HUES = [210, 28, 150, 280, 350, 50, 185, 95, 320, 245];
const LEVELS = 2;
/** In pixels. */
const [TITLE_HEIGHT, GAP, SMALLEST_BOX, NARROWEST_PARENT] = [22, 2, 3, 60];

type Box = HierarchyRectangularNode<Prefix>;

function element(tag: string, text: string, onClick?: () => void): HTMLElement {
  const made = document.createElement(tag);
  made.textContent = text;
  if (onClick) made.addEventListener('click', onClick);
  return made;
}

const hasRoomInside = ({ x0, x1, y0, y1 }: Box): boolean =>
  x1 - x0 >= NARROWEST_PARENT && y1 - y0 >= 2 * TITLE_HEIGHT;

function boxElement(box: Box, hue: number, zoom?: () => void): HTMLElement {
  const { prefix, approximate, keys, memory, neverExpiringShare } = box.data;
  const name = approximate ? `${prefix} ~` : prefix;
  const made = element(zoom ? 'button' : 'div', '', zoom);
  const isOpen = box.children !== undefined && hasRoomInside(box);
  made.className = isOpen ? 'box open' : 'box';
  made.title = `${name}\n${formatSize(memory)} in ${plural(keys, 'key')}\n${percent(neverExpiringShare)} never expires`;
  made.append(element('b', name), element('span', `${formatSize(memory)}, ${plural(keys, 'key')}`));
  Object.assign(made.style, {
    left: `${box.x0}px`,
    top: `${box.y0}px`,
    width: `${box.x1 - box.x0}px`,
    height: `${box.y1 - box.y0}px`,
    background: `hsl(${hue} 60% ${isOpen ? 93 : 85 - 17 * neverExpiringShare}%)`,
  });
  return made;
}

/** Draws two levels of the tree at a time. `trail` gets the way back. */
export function showTreemap(prefixes: Prefix[], map: HTMLElement, trail: HTMLElement): void {
  const all = { prefix: 'All keys', children: prefixes } as Prefix;
  let path = [all];
  const zoomTo = (newPath: Prefix[]) => (): void => {
    path = newPath;
    draw();
  };

  function draw(): void {
    const focus = path[path.length - 1];
    const tree = hierarchy(focus).each((node) => {
      if (node.depth === LEVELS) delete node.children;
    });
    const leaves = new Set(tree.leaves().map(({ data }) => data));
    const root = treemap<Prefix>()
      .size([map.clientWidth, map.clientHeight])
      .paddingInner(GAP)
      .paddingOuter(({ depth }) => (depth === 0 ? 0 : GAP))
      .paddingTop(({ depth }) => (depth === 0 ? 0 : TITLE_HEIGHT))
      .round(true)(tree.sum((node) => (leaves.has(node) ? node.memory : 0)));
    const elements = (root.children ?? []).flatMap((outer, index) =>
      [outer, ...((hasRoomInside(outer) && outer.children) || [])]
        .filter(({ x0, x1, y0, y1 }) => Math.min(x1 - x0, y1 - y0) >= SMALLEST_BOX)
        .map((box) => {
          const way = [...new Set([outer.data, box.data])].filter(({ children }) => children.length > 0);
          return boxElement(
            box,
            HUES[index % HUES.length],
            way.length > 0 ? zoomTo([...path, ...way]) : undefined,
          );
        }),
    );
    map.replaceChildren(...elements);
    trail.replaceChildren(
      ...path.map(({ prefix }, index) => element('button', prefix, zoomTo(path.slice(0, index + 1)))),
    );
  }

  new ResizeObserver(draw).observe(map);
}
