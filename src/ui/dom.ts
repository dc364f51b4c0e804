/** An attribute that is undefined is left out. */
export type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** Strings among the children become text, never markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  setAttributes(made, attributes);
  made.append(...children);
  return made;
}

export function setAttributes(target: Element, attributes: Attributes): void {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined) target.removeAttribute(name);
    else target.setAttribute(name, String(value));
  }
}

/** Leaves an equal text alone, so that a refresh ends no selection and is not read out again. */
export function setText(target: Element, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

/** An element of `index.html`. */
export function byId<T extends HTMLElement>(id: string, type: new () => T): T {
  const found = document.getElementById(id);
  if (found instanceof type) return found;
  throw new Error(`the page has no ${type.name} with the id "${id}"`);
}

/** A parent's children, one for each key. A child that stays keeps its focus through a refresh. */
export class KeyedChildren<Item, Child extends HTMLElement = HTMLElement> {
  private children = new Map<string, Child>();

  constructor(
    private readonly parent: HTMLElement,
    private readonly create: (item: Item) => Child,
    private readonly update: (child: Child, item: Item) => void,
  ) {}

  get(key: string): Child | undefined {
    return this.children.get(key);
  }

  show(items: readonly Item[], keyOf: (item: Item) => string): void {
    const shown = new Map<string, Child>();
    for (const item of items) {
      const child = this.children.get(keyOf(item)) ?? this.create(item);
      this.update(child, item);
      shown.set(keyOf(item), child);
    }
    for (const [key, child] of this.children) if (!shown.has(key)) child.remove();
    let next = this.parent.firstElementChild;
    for (const child of shown.values()) {
      if (child === next) next = child.nextElementSibling;
      else this.parent.insertBefore(child, next);
    }
    this.children = shown;
  }
}
