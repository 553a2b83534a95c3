/** HTML that is safe to insert. Only `html` makes it, so any other text is escaped. */
export class Markup {
  constructor(readonly source: string) {}
}

type Part = string | number | Markup | Markup[] | null;

function sourceOf(part: Part): string {
  if (part instanceof Markup) return part.source;
  if (Array.isArray(part)) return part.map(sourceOf).join('');
  return String(part ?? '').replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export const html = (literals: TemplateStringsArray, ...parts: Part[]): Markup =>
  new Markup(literals.reduce((source, literal, index) => source + sourceOf(parts[index - 1]) + literal));
