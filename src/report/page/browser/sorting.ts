const collator = new Intl.Collator('en', { numeric: true });

function compare(a: HTMLElement, b: HTMLElement): number {
  if (a.dataset.value === undefined) return collator.compare(a.textContent, b.textContent);
  return Number(a.dataset.value) - Number(b.dataset.value) || 0;
}

/** A click on a heading sorts by its column, figures largest first. A second click turns the order round. */
export function makeSortable(table: HTMLTableElement): void {
  const headings = [...table.querySelectorAll('th')];
  const [body] = table.tBodies;
  headings.forEach((heading, column) => {
    heading.addEventListener('click', () => {
      const order = heading.getAttribute('aria-sort');
      const descends = order === null ? heading.className === 'figure' : order === 'ascending';
      for (const other of headings) other.removeAttribute('aria-sort');
      heading.setAttribute('aria-sort', descends ? 'descending' : 'ascending');
      const rows = [...body.rows].sort(
        (a, b) => (descends ? -1 : 1) * compare(a.cells[column], b.cells[column]),
      );
      for (const row of rows) body.append(row);
    });
  });
}
