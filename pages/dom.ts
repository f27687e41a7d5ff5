type Child = Node | string | false | undefined;
type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** A string is only ever a text node, so no name can become markup. */
function filled<Made extends Element>(made: Made, attributes: Attributes, children: readonly Child[]): Made {
  for (const [name, value] of Object.entries(attributes))
    if (value !== undefined && value !== false) made.setAttribute(name, value === true ? '' : String(value));
  for (const child of children) if (child) made.append(child);
  return made;
}

export function html<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  children: readonly Child[] = [],
): HTMLElementTagNameMap[Tag] {
  return filled(document.createElement(tag), attributes, children);
}

export function svg<Tag extends keyof SVGElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  children: readonly Child[] = [],
): SVGElementTagNameMap[Tag] {
  return filled(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

export function classes(flags: Readonly<Record<string, boolean>>): string {
  return Object.keys(flags)
    .filter((name) => flags[name])
    .join(' ');
}

export function button(text: string, onClick: () => void, attributes: Attributes = {}): HTMLButtonElement {
  const made = html('button', { type: 'button', ...attributes }, [text]);
  made.addEventListener('click', onClick);
  return made;
}

export function menu(
  label: string,
  options: readonly string[],
  chosen: number,
  onChange: (at: number) => void,
): HTMLElement {
  const select = html(
    'select',
    {},
    options.map((text, at) => html('option', { selected: at === chosen }, [text])),
  );
  select.addEventListener('change', () => onChange(select.selectedIndex));
  return html('label', {}, [`${label} `, select]);
}

export function checkbox(label: string, onChange: (isOn: boolean) => void): HTMLElement {
  const input = html('input', { type: 'checkbox' });
  input.addEventListener('change', () => onChange(input.checked));
  return html('label', {}, [input, ` ${label}`]);
}
