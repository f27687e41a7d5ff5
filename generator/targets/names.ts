/** Splits `WriteBack`, `rs1_in_ALU` or `fence.i` into lower-case words. */
function words(name: string): string[] {
  const spaced = name.replace(/([a-z\d])([A-Z])/g, '$1 $2').replace(/([A-Z]+)([A-Z][a-z])/g, '$1 $2');
  const found = spaced
    .toLowerCase()
    .split(/[^a-z\d]+/)
    .filter(Boolean);
  return /^[a-z]/.test(found[0] ?? '') ? found : ['n', ...found];
}

export function snakeCase(name: string): string {
  return words(name).join('_');
}

export function constantCase(name: string): string {
  return snakeCase(name).toUpperCase();
}

export function pascalCase(name: string): string {
  return words(name)
    .map((word) => word[0].toUpperCase() + word.slice(1))
    .join('');
}

export function camelCase(name: string): string {
  const pascal = pascalCase(name);
  return pascal[0].toLowerCase() + pascal.slice(1);
}

/** Hands out the identifiers of one scope, clear of the language's keywords and of each other. */
export class Scope {
  private readonly taken: Set<string>;
  private readonly given = new Map<unknown, string>();

  constructor(reserved: Iterable<string> = []) {
    this.taken = new Set(reserved);
  }

  /** A new identifier, as close to `wanted` as is free. */
  fresh(wanted: string, suffix = ''): string {
    let name = wanted + suffix;
    for (let count = 2; this.taken.has(name); count++) name = `${wanted}_${count}${suffix}`;
    this.taken.add(name);
    return name;
  }

  /** The identifier of `thing`, which is `wanted` if that is free when it is first asked for. */
  of(thing: unknown, wanted: string): string {
    if (!this.given.has(thing)) this.given.set(thing, this.fresh(wanted));
    return this.given.get(thing)!;
  }

  /** A scope inside this one, which hides none of its names. */
  inner(): Scope {
    return new Scope(this.taken);
  }
}

/** Text from a spec, made safe to stand in a one-line comment of any target. */
export function commentText(text: string): string {
  return text
    .replace(/[^\x20-\x7e]/g, '?')
    .replace(/\*\//g, '* /')
    .replace(/[`\\]/g, "'");
}
